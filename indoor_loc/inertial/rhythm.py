"""Tells walking from fidgeting: only a walk bounces in an even rhythm."""

import math
from dataclasses import dataclass
from itertools import pairwise

from indoor_loc.inertial.bounces import Bounce

RUN = 4
"""Even bounces that start a walk."""
MAX_INTERVAL = 1.1
MAX_UNEVENNESS = 1.4
"""Longest over shortest interval. A phone in a pocket feels one leg sooner than the other."""
MAX_SWING_RATIO = 3.0
DETECTION_LAG = 0.25


@dataclass(frozen=True, slots=True)
class Footfall:
    bounce: Bounce
    heading: float


class Rhythm:
    """Holds the first footfalls of a walk back until they prove to be one, so that none is lost."""

    def __init__(self) -> None:
        self.walking = False
        self._held: list[Footfall] = []
        self._last = -math.inf

    def confirm(self, footfall: Footfall) -> list[Footfall]:
        """The footfalls that this one shows to be steps."""
        if footfall.bounce.stamp - self._last > MAX_INTERVAL:
            self.walking, self._held = False, []
        self._last = footfall.bounce.stamp
        self._held.append(footfall)
        if not self.walking:
            while not _even([held.bounce for held in self._held]):
                del self._held[0]
            self.walking = len(self._held) >= RUN
        if not self.walking:
            return []
        steps, self._held = self._held, []
        return steps

    def standing(self, stamp: float) -> bool:
        """Neither on a walk nor, by the look of it, setting off on one."""
        return stamp - self._last > MAX_INTERVAL + DETECTION_LAG


def _even(bounces: list[Bounce]) -> bool:
    intervals = [later.stamp - earlier.stamp for earlier, later in pairwise(bounces)]
    swings = [bounce.swing for bounce in bounces]
    return not intervals or (
        max(intervals) <= MAX_UNEVENNESS * min(intervals) and max(swings) <= MAX_SWING_RATIO * min(swings)
    )
