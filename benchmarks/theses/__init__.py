"""One module a thesis; see benchmarks/reproduce.py."""
