"""Where the floor and the ceiling are, as far as the sources show.

Sources in one level plane read the same from above and from below, and floors and ceilings reflect. So the
robot's mirror image can explain the readings as well as the robot does.
"""

import math
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.state import CORE, MOTION, VZ, State, Z

OVERHEAD = 1.5
"""Sources above this height are taken to be at the ceiling."""
FLATNESS = 0.05
"""Sources are in one plane when their heights differ by less than this share of their spread."""
FLAT_MARGIN, MARGIN = 0.1, 1.0
STUBBORN_ERROR = 0.05
"""Metres of range error that sources in one plane cannot tell from a change of height."""


class Room(NamedTuple):
    lowest: float = -math.inf
    highest: float = math.inf
    """The heights between which the robot is sought."""
    plane: float | None = None
    """Height of the sources, if they are in one plane."""
    reach: float = 0.0
    """Typical distance to a source."""

    @classmethod
    def around(cls, sources: Array) -> "Room":
        low, high = float(sources[:, 2].min()), float(sources[:, 2].max())
        spread = float(np.ptp(sources[:, :2], axis=0).max())
        flat = high - low <= FLATNESS * spread
        margin = FLAT_MARGIN if flat else MARGIN
        floor = min(low, 0.0) - (MARGIN if high > OVERHEAD else margin)
        ceiling = high + margin if high > OVERHEAD else math.inf
        return cls(floor, ceiling, (low + high) / 2 if flat else None, 0.7 * spread)

    def holds(self, height: float) -> bool:
        return self.lowest <= height <= self.highest

    def height_variance(self, height: float) -> float:
        """What a linearised filter misses: towards the plane, a range says ever less about height."""
        if self.plane is None:
            return 0.0
        squares = STUBBORN_ERROR * self.reach
        return squares * squares / ((height - self.plane) ** 2 + squares / 2 + 1e-9)

    def reflect_inside(self, state: State) -> None:
        """Swap a state that has slipped through the plane of the sources for its mirror image."""
        if self.plane is None or self.holds(state.mean[Z]):
            return
        if self.holds(image := 2 * self.plane - state.mean[Z]):
            state.mean[Z], state.mean[VZ] = image, -state.mean[VZ]
            jacobian = np.eye(MOTION, CORE)
            jacobian[Z, Z] = jacobian[VZ, VZ] = -1.0
            state.transform(jacobian)
            state.trail = None
