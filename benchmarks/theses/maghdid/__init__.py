"""Maghdid's experiments."""
