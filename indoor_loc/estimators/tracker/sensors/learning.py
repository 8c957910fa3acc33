"""What every sensor learns about its readings: their white noise, and which sources give outliers."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import LEARNING
from indoor_loc.estimators.tracker.state import LAST_USED, OUTLIER_RATE, Columns, State
from indoor_loc.estimators.tracker.update import Fit

Share = TypeVar("Share", float, Array)


class Noise(NamedTuple):
    """The variance of a sensor's white noise, by recursive maximum likelihood."""

    variance: float
    least: float
    readings: int = 0

    @classmethod
    def start(cls, least_sigma: float) -> "Noise":
        """It starts high, since too little would make outliers of good readings."""
        return cls((3 * least_sigma) ** 2, least_sigma**2)

    def learnt(self, fit: Fit) -> "Noise":
        count, precisions = len(fit.inliers), 1 / fit.variances
        nis = np.minimum(fit.innovations * fit.innovations * precisions, LEARNING.outlier_gate**2)
        return self._after(float((fit.inliers * precisions).dot(nis - 1)), count)

    def learnt_from_one(self, innovation: float, variance: float, inlier: float) -> "Noise":
        nis = min(innovation * innovation / variance, LEARNING.outlier_gate**2)
        return self._after(inlier / variance * (nis - 1), 1)

    def _after(self, gradient: float, count: int) -> "Noise":
        # A running mean at first, and then a fading one.
        rate = 3 / (min(self.readings + LEARNING.prior_count, LEARNING.noise_memory) + 4 * count)
        variance = self.variance * math.exp(rate * self.variance * gradient)
        return Noise(max(variance, self.least), self.least, self.readings + count)


def outlier_rate(before: Share, inlier: Share) -> Share:
    return before + (1 - inlier - before) / LEARNING.recent_readings


def count_outliers(state: State, links: Columns, inliers: Array) -> None:
    """Also marks the links as heard."""
    rates = state.biases[OUTLIER_RATE]
    rates[links] = outlier_rate(rates[links], inliers)
    state.biases[LAST_USED][links] = state.stamp
