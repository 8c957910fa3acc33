"""Meunier's experiments."""
