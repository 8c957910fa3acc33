"""Mechanisms that know no sensor: rotations, the Kalman update, robust least squares and the timeline."""
