"""The step detector of SmartPDR (Kang and Han, 2015), as de Melo uses it."""

import math
from collections import deque
from typing import NamedTuple

from indoor_loc.models.inertial.bounces import Bounce

MIN_PEAK, MIN_SWING = 0.5, 1.0
"""m/s^2."""
HALF_WINDOW = 0.15
"""Seconds. The thesis gives its window in samples, and no sample rate."""
MIN_INTERVAL = 0.3
VALLEY_REACH = 1.0
"""Seconds before and after a peak within which its valleys must lie."""


class Sample(NamedTuple):
    stamp: float
    vertical: float
    """Smoothed acceleration, without gravity."""
    heading: float


class DetectedStep(NamedTuple):
    bounce: Bounce
    heading: float
    """At the valley before the peak."""


class PeakDetector:
    """A step is a peak that is high enough, tops its window, and stands out from the valleys on both sides.

    The thesis's third test, of the slope on either side, holds for every sample that tops its window.
    """

    def __init__(self) -> None:
        self._past: deque[Sample] = deque()
        self._ahead: deque[Sample] = deque()
        self._candidate: DetectedStep | None = None
        self._last_peak = -math.inf

    def update(self, sample: Sample) -> DetectedStep | None:
        """Gives a step once the signal has fallen far enough from its peak."""
        self._ahead.append(sample)
        while sample.stamp - self._ahead[0].stamp >= HALF_WINDOW:
            self._examine(self._ahead.popleft())
        if (step := self._candidate) is None:
            return None
        if sample.stamp - step.bounce.stamp > VALLEY_REACH:
            self._candidate = None
        elif step.bounce.peak - min(later.vertical for later in self._ahead) > MIN_SWING:
            self._candidate, self._last_peak = None, step.bounce.stamp
            return step
        return None

    def _examine(self, sample: Sample) -> None:
        while self._past and self._past[0].stamp <= max(self._last_peak, sample.stamp - VALLEY_REACH):
            self._past.popleft()
        to_beat = self._candidate.bounce.peak if self._candidate else MIN_PEAK
        if sample.vertical > to_beat and self._is_peak(sample):
            valley = min(self._past, key=lambda earlier: earlier.vertical)
            if sample.vertical - valley.vertical > MIN_SWING:
                mean_size = sum(abs(earlier.vertical) for earlier in self._past) / len(self._past)
                bounce = Bounce(sample.stamp, sample.vertical, valley.vertical, mean_size)
                self._candidate = DetectedStep(bounce, valley.heading)
        self._past.append(sample)

    def _is_peak(self, sample: Sample) -> bool:
        behind = (earlier for earlier in self._past if sample.stamp - earlier.stamp <= HALF_WINDOW)
        return (
            bool(self._past)
            and sample.stamp - self._last_peak >= MIN_INTERVAL
            and all(sample.vertical >= later.vertical for later in self._ahead)
            and all(sample.vertical > earlier.vertical for earlier in behind)
        )
