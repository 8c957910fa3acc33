"""A person who laps a list of waypoints."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from indoor_loc.simulation.motion import KNOT_RATE, Motion, knots

AGILITY = 0.35
"""Seconds over which corners, starts and stops are smoothed."""


@dataclass(frozen=True)
class Walk:
    """Starts by standing on the first waypoint, and returns to it after the last.

    This is the walker's smooth progress. The bounce and sway of each step belong to `phone.Phone`.
    """

    waypoints: tuple[tuple[float, float], ...]
    speed: float = 1.3
    speed_spread: float = 0.08
    """Relative, from one leg to the next."""
    stops: tuple[int, ...] = ()
    """Waypoints at which the walker stands for a while, as at the first."""
    pause: float = 4.0

    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        stamps = knots(duration)
        times, *course = np.array(list(self._events(stamps[-1], rng))).T
        x, y, yaw = (
            gaussian_filter1d(
                np.interp(stamps, times, values), AGILITY * KNOT_RATE, mode="nearest", truncate=6
            )
            for values in course
        )
        return Motion(
            stamps, np.column_stack([x, y, np.full_like(x, height)]), np.outer(yaw, [1.0, 0.0, 0.0])
        )

    def _events(self, end: float, rng: np.random.Generator) -> Iterator[tuple[float, float, float, float]]:
        """Time, x, y and yaw at both ends of each leg."""
        time, yaw = 0.0, None
        for index in itertools.cycle(range(len(self.waypoints))):
            (x0, y0), (x1, y1) = self.waypoints[index], self.waypoints[(index + 1) % len(self.waypoints)]
            bearing = math.atan2(y1 - y0, x1 - x0)
            yaw = bearing if yaw is None else yaw + math.remainder(bearing - yaw, math.tau)
            time += (self.pause if index in (0, *self.stops) else 0.0) + 1e-6
            yield time, x0, y0, yaw
            time += math.hypot(x1 - x0, y1 - y0) / (self.speed * rng.lognormal(0.0, self.speed_spread))
            yield time, x1, y1, yaw
            if time > end:
                return
