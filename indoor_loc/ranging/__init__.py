"""Published ranging methods."""
