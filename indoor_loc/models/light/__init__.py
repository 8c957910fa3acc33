"""Visible light: what a photodiode reads from a lamp."""
