"""Pedestrian dead reckoning: from a carried IMU to steps with a length and a heading."""
