"""De Melo: Wi-Fi round-trip times, steps, and the two together."""
