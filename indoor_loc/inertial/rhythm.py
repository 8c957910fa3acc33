"""Tells walking from fidgeting: only a walk repeats itself from one stride to the next."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from indoor_loc.inertial.bounces import Bounce
from indoor_loc.inertial.course import Bearing
from indoor_loc.inertial.vectors import angle_between

SHORT_RUN, FIRM_RUN, LONG_RUN = 4, 5, 7
"""Even bounces that keep a walk going, that start one if they are firm, and that start any."""
FIRM = 4.0
"""m/s^2 of swing."""
MAX_HELD = 9
GRACE = 3
"""Uneven bounces that count at once during a walk, as in a turn."""
FADED = 0.25
"""A swing under this share of the walk's is no step."""
MAX_INTERVAL = 1.2
DETECTION_LAG = 0.25
MAX_LIMP = 1.8
"""Longest over shortest interval. A phone in a pocket feels one leg sooner than the other."""
MAX_INTERVAL_CHANGE, MAX_SWING_CHANGE = 0.14, 0.7
MAX_TILT_CHANGE = math.radians(8)
"""Between steps of the same leg."""
LENIENCE = 2.0
"""Widens the first two during a walk, for stairs and crowds."""


@dataclass(frozen=True, slots=True)
class Footfall:
    bounce: Bounce
    bearing: Bearing


class Rhythm:
    """Holds footfalls back until they prove to be a walk, so that its first steps come late but do come."""

    def __init__(self) -> None:
        self._recent: deque[Footfall] = deque(maxlen=LONG_RUN)
        self._held: deque[Footfall] = deque(maxlen=MAX_HELD)
        self._last = -math.inf
        self._grace = 0
        self._usual_swing = 0.0

    def confirm(self, footfall: Footfall) -> list[Footfall]:
        """The footfalls that this one shows to be steps."""
        bounce = footfall.bounce
        if bounce.stamp - self._last > MAX_INTERVAL:
            self._recent.clear()
            self._held.clear()
            self._grace = 0
        self._last = bounce.stamp
        self._recent.append(footfall)
        self._held.append(footfall)
        run = list(self._recent)[-SHORT_RUN:]
        swing = sum(each.bounce.swing for each in run) / len(run)
        needed = SHORT_RUN if self._grace else FIRM_RUN if swing >= FIRM else LONG_RUN
        if len(self._recent) >= needed and _even(
            list(self._recent)[-needed:], LENIENCE if self._grace else 1.0
        ):
            self._grace, self._usual_swing = GRACE + 1, swing
        elif self._grace:
            self._grace -= 1
        if not self._grace:
            return []
        steps = [held for held in self._held if held.bounce.swing >= FADED * self._usual_swing]
        self._held.clear()
        return steps

    def standing(self, stamp: float) -> bool:
        """Neither on a walk nor, by the look of it, setting off on one."""
        return stamp - self._last > MAX_INTERVAL + DETECTION_LAG or len(self._held) == MAX_HELD


def _even(run: list[Footfall], lenience: float) -> bool:
    intervals = [later.bounce.stamp - earlier.bounce.stamp for earlier, later in pairwise(run)]
    return (
        max(intervals) <= MAX_LIMP * min(intervals)
        and _repeats(intervals, lenience * MAX_INTERVAL_CHANGE)
        and _repeats([each.bounce.swing for each in run], lenience * MAX_SWING_CHANGE)
        and (lenience > 1 or _same_posture(run))
    )


def _same_posture(run: list[Footfall]) -> bool:
    """A device that is being handled tilts this way and that. A carried one comes back with each stride."""
    postures = [footfall.bearing.posture for footfall in run]
    return all(angle_between(*pair) <= MAX_TILT_CHANGE for pair in zip(postures, postures[2:], strict=False))


def _repeats(values: list[float], change: float) -> bool:
    return all(max(pair) <= (1 + change) * min(pair) for pair in zip(values, values[2:], strict=False))
