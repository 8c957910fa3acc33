"""De Melo's experiments."""
