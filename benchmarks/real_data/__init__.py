"""Reproduces docs/results.md from public data sets that the user has downloaded."""
