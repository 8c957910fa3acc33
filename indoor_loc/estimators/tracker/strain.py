"""Raises the process noise of a motion model that is trusted too much.

A filter with enough noise makes corrections that are independent of each other. When they keep pointing the
same way, the model is resisting the readings.
"""

import math
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array

WINDOW = 3.0
GROWTH, COASTING_GROWTH = 0.1, 0.04
"""Of the log of the gain, per second and per unit of excess strain. Coasting also learns from its pace."""
TOLERATED = 1.5
MAX_STRAIN = 10.0
MAX_GAIN = 100.0
MAX_WAIT = 0.22
"""Seconds for which steps without a correction, which bring no news, are saved up."""


class Strain(NamedTuple):
    """An entry for each part of the motion."""

    drift: Array
    """Sum of the recent corrections."""
    expected: Array
    """Its variance, if they are independent."""
    level: float
    """Square of `drift` over `expected`, for x or y: how hard the readings pull the position one way."""
    gains: Array
    """Of the process noise."""
    news: bool = False
    waited: float = 0.0

    @classmethod
    def none(cls, size: int) -> "Strain":
        return cls(np.zeros(size), np.zeros(size), 0.0, np.ones(size))

    def corrected(self, step: Array, reduction: Array) -> "Strain":
        return Strain(self.drift + step, self.expected + reduction, self.level, self.gains, True, self.waited)

    def after(self, elapsed: float, growth: float) -> "Strain":
        elapsed += self.waited
        if not self.news and elapsed < MAX_WAIT:
            return Strain(self.drift, self.expected, self.level, self.gains, False, elapsed)
        kept = math.exp(-elapsed / WINDOW)
        drift, expected = kept * self.drift, kept * kept * self.expected
        now = np.minimum(drift * drift / (expected + 1e-12), MAX_STRAIN)
        gains = self.gains * np.exp((growth * elapsed) * (now - TOLERATED))
        level = max(now.item(0), now.item(1))
        return Strain(drift, expected, level, np.minimum(np.maximum(gains, 1.0), MAX_GAIN))
