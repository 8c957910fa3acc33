"""Giaconi's step detector: alternating peaks of the vertical acceleration, behind a motion gate."""

import statistics
from collections import deque
from typing import NamedTuple

from indoor_loc.models.inertial.bounces import Bounce

MIN_TIME = 0.15
"""Seconds from a maximum to a minimum, or back."""
MIN_SWING = 1.0
"""m/s^2. The thesis calibrates it for each walker, and gives no value."""
GATE_WINDOW, GATE_SIGMA = 1.0, 0.5
"""The size of the acceleration must scatter by this many m/s^2 over this many seconds. The thesis sums the
acceleration instead, which comes to nothing over a real step."""


class Sample(NamedTuple):
    stamp: float
    vertical: float
    """Smoothed acceleration, without gravity."""
    size: float
    """Of the raw acceleration."""


class AlternatingPeaks:
    """An accepted maximum followed by an accepted minimum is one step."""

    def __init__(self) -> None:
        self._window: deque[Sample] = deque()
        self._accepted: Sample | None = None
        self._at_maximum = False

    def update(self, sample: Sample) -> Bounce | None:
        """Gives a step at the sample after its minimum."""
        window = self._window
        window.append(sample)
        while sample.stamp - window[0].stamp > GATE_WINDOW:
            window.popleft()
        if self._accepted is None or len(window) < 3:
            self._accepted, self._at_maximum = sample, False
            return None
        last, middle = self._accepted, window[-2]
        sign = 1 if self._at_maximum else -1
        before, here, after = (sign * each.vertical for each in (window[-3], middle, sample))
        change = here - sign * last.vertical
        if change > 0:  # The last peak was only a shoulder of this one.
            self._accepted = middle
        elif before > here <= after and -change >= MIN_SWING and middle.stamp - last.stamp >= MIN_TIME:
            self._accepted, self._at_maximum = middle, not self._at_maximum
            if not self._at_maximum and self._moving():
                mean_size = statistics.fmean(abs(each.vertical) for each in window)
                return Bounce(last.stamp, last.vertical, middle.vertical, mean_size)
        return None

    def _moving(self) -> bool:
        mean = statistics.fmean(each.size for each in self._window)
        return statistics.fmean((each.size - mean) ** 2 for each in self._window) >= GATE_SIGMA**2
