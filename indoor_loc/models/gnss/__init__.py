"""Satellite positioning: the map on the Earth, and the accuracy of a fix."""
