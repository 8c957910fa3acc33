"""Finds where anchors are."""
