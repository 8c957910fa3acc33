"""How the body moves between readings: one model a file."""
