"""Maghdid: phones that locate each other, and their clocks."""
