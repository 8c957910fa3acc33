"""Agents that locate each other by shared poses and ranges to peers."""
