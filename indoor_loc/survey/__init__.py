"""Finds where anchors are, and predicts the accuracy that a layout gives."""
