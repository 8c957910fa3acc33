"""Turns odometry and IMU samples, at any rate, into their means over each step of the tracker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from indoor_loc.estimate import Array

MIN_HOLD, MAX_HOLD = 0.3, 2.5
ROUGHNESS_MEMORY = 0.5


@dataclass(frozen=True, slots=True)
class Signal:
    """Each sample covers the interval that ends at its stamp.

    The last sample is held until the next comes, and the step that receives that one makes up the difference.
    """

    stamp: float = -math.inf
    latest: Array | None = None
    """None while the sensor is silent."""
    mean: Array | None = None
    """Over the last step."""
    interval: float = MAX_HOLD
    roughness: Array | None = None
    """Spectral density of the sample-to-sample scatter, such as vibration."""

    def advanced(self, samples: Sequence[Sequence[float]], start: float, end: float) -> "Signal":
        """`samples` are rows of a stamp in (start, end] and the values."""
        if not samples:
            if self.latest is None:
                return self
            if end - self.stamp > min(max(2.5 * self.interval, MIN_HOLD), MAX_HOLD):
                return Signal()
            return self if self.mean is self.latest else replace(self, mean=self.latest)
        table = np.array(samples)
        stamps, values = table[:, 0], table[:, 1:]
        if self.latest is None or self.roughness is None:
            return Signal(stamps[-1], values[-1], values.mean(0), roughness=np.zeros(values.shape[1]))
        spans = stamps - np.concatenate(((self.stamp,), stamps[:-1]))
        changes = values - np.concatenate((self.latest[None], values[:-1]))
        area = spans @ values + (end - stamps[-1]) * values[-1] - (start - self.stamp) * self.latest
        covered = stamps[-1] - self.stamp
        interval = covered / len(samples)
        scatter = (changes * changes).sum(0) * (0.5 * interval / len(samples))
        roughness = self.roughness + min(covered / ROUGHNESS_MEMORY, 1.0) * (scatter - self.roughness)
        return Signal(stamps[-1], values[-1], area / (end - start), interval, roughness)
