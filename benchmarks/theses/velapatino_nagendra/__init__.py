"""Velapatino Gamarra and Nagendra's experiments."""
