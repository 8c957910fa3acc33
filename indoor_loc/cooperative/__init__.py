"""Agents that locate each other: shared poses, ranges to peers, and the published schemes."""
