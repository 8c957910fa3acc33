"""One folder a thesis; see benchmarks/reproduce.py."""
