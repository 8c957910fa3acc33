"""Angle of arrival: the geometry of bearings, and angles from IQ samples."""
