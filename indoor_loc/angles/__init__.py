"""Angle of arrival: the geometry of bearings, their intersection, and angles from IQ samples."""
