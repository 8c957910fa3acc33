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


class Strain(NamedTuple):
    """An entry for each part of the motion."""

    drift: Array
    """Sum of the recent corrections."""
    expected: Array
    """Its variance, if they are independent."""
    now: Array
    """Square of `drift`, over `expected`."""
    gains: Array
    """Of the process noise."""

    @classmethod
    def none(cls, size: int) -> "Strain":
        return cls(np.zeros(size), np.zeros(size), np.zeros(size), np.ones(size))

    def corrected(self, step: Array, reduction: Array) -> "Strain":
        return Strain(self.drift + step, self.expected + reduction, self.now, self.gains)

    def after(self, elapsed: float, growth: float) -> "Strain":
        kept = math.exp(-elapsed / WINDOW)
        drift, expected = kept * self.drift, kept * kept * self.expected
        now = np.minimum(drift * drift / (expected + 1e-12), MAX_STRAIN)
        gains = self.gains * np.exp((growth * elapsed) * (now - TOLERATED))
        return Strain(drift, expected, now, np.minimum(np.maximum(gains, 1.0), MAX_GAIN))
