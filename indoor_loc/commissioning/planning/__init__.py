"""Predicts the accuracy that a layout of anchors and lamps gives."""
