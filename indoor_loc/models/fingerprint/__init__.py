"""Positions from signal strength: scans, radio maps, and the ways to match one to the other."""
