"""Raises the process noise of a motion model that is trusted too much.

A filter with enough noise makes corrections that are independent of each other. When they keep pointing the
same way, the model is resisting the readings.
"""

import copy
import math

import numpy as np

from indoor_loc.estimate import Array

WINDOW = 3.0
GROWTH, COASTING_GROWTH = 0.1, 0.04
"""Of the log of the gain, per second and per unit of excess strain. Coasting also learns from its pace."""
TOLERATED = 1.5
MAX_STRAIN = 10.0
MAX_GAIN = 100.0


class Strain:
    def __init__(self, size: int) -> None:
        """Watches the first `size` entries of the state."""
        self._size = size
        self.now = np.zeros(size)
        """Square of the recent corrections' sum, over what it should be."""
        self._drift, self._expected, self.gains = np.zeros(size), np.zeros(size), np.ones(size)

    def copy(self) -> "Strain":
        """The arrays are replaced and never changed, so copies can share them."""
        return copy.copy(self)

    def record(self, step: Array, reduction: Array) -> None:
        self._drift = self._drift + step[: self._size]
        self._expected = self._expected + reduction.diagonal()[: self._size]

    def scaled(self, noise: Array, elapsed: float, growth: float) -> Array:
        kept = math.exp(-elapsed / WINDOW)
        self._drift, self._expected = kept * self._drift, kept * kept * self._expected
        self.now = np.minimum(self._drift * self._drift / (self._expected + 1e-12), MAX_STRAIN)
        gains = self.gains * np.exp((growth * elapsed) * (self.now - TOLERATED))
        self.gains = np.minimum(np.maximum(gains, 1.0), MAX_GAIN)
        noise[: self._size] *= self.gains
        return noise
