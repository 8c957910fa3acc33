"""Giaconi's experiments."""
