"""A multirotor that wanders through a box, leaning to accelerate."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from indoor_loc.measurements import Vector
from indoor_loc.simulation.motion import GRAVITY, Motion, ease, knots

DRAG = 0.3
"""Deceleration per unit of speed, in 1/s."""
RAMP_TIME = 4.0


@dataclass(frozen=True)
class Flight:
    centre: Vector
    reach: Vector
    """Greatest distance from the centre along each axis."""
    period: float = 16.0
    """Typical time of one swing to and fro."""
    pause: float = 3.0
    """Seconds of hovering at the start. With 0 it starts on the move."""
    heading: float = 0.0
    """At the start."""

    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        stamps = knots(duration)
        pace = ease((stamps - self.pause) / RAMP_TIME) if self.pause > 0 else np.ones_like(stamps)
        clock = CubicSpline(stamps, pace).antiderivative()(stamps)
        # A slow and a quick swing for each of x, y, z and yaw.
        rates = 2 * np.pi / self.period * rng.uniform([0.6, 1.7], [1.1, 2.4], (4, 2))
        swings = np.sin(clock[:, None, None] * rates + rng.uniform(0, 2 * np.pi, (4, 2))) @ [0.75, 0.25]
        positions = self.centre + swings[:, :3] * self.reach
        yaw = self.heading + 1.5 * (swings[:, 3] - np.interp(0.0, stamps, swings[:, 3]))

        path = CubicSpline(stamps, positions)
        east, north, up = (path(stamps, 2) + DRAG * path(stamps, 1) + GRAVITY).T
        forward, left = east * np.cos(yaw) + north * np.sin(yaw), north * np.cos(yaw) - east * np.sin(yaw)
        pitch, roll = np.arctan2(forward, up), np.arctan2(-left, np.hypot(forward, up))
        return Motion(stamps, positions, np.column_stack([yaw, pitch, roll]))
