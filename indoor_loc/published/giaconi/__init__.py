"""Giaconi: a particle filter over steps, walls and a neural network's fingerprint fixes."""
