"""Adaptive process noise for wheels and steps, by a test of whiteness (Mehra, 1970).

A filter with enough process noise makes corrections that are independent of each other. When they keep
pointing the same way, dead reckoning is worse than assumed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from indoor_loc.estimators.tracker.parameters import ADAPTATION, LEARNING


class Whiteness(NamedTuple):
    """Each sequence has an entry for x, y and yaw."""

    drifts: Sequence[float] = (0.0, 0.0, 0.0)
    """Sums of the recent corrections."""
    variances: Sequence[float] = (1e-12, 1e-12, 1e-12)
    """Of those sums, if the corrections are independent."""
    gains: Sequence[float] = (1.0, 1.0, 1.0)
    """Of the process noise."""
    statistic: float = 0.0
    """The larger of x and y. Each is chi-square, of one degree, if all is well."""
    stamp: float = -math.inf

    def after(self, stamp: float, corrections: Sequence[float], reductions: Sequence[float]) -> "Whiteness":
        """Given what the updates since the last call did to the mean and to the variance."""
        elapsed = stamp - self.stamp
        decay, rate = math.exp(-elapsed / LEARNING.recent), ADAPTATION.rate * min(elapsed, 1.0)
        drifts, variances, gains, statistics = [0.0] * 3, [0.0] * 3, [1.0] * 3, [0.0] * 3
        for i in 0, 1, 2:
            drifts[i] = drift = decay * (self.drifts[i] + corrections[i])
            variances[i] = variance = decay * decay * (self.variances[i] + abs(reductions[i])) + 1e-12
            statistics[i] = statistic = min(drift * drift / variance, LEARNING.outlier_gate**2)
            if self.gains[i] > 1.0 or statistic > ADAPTATION.tolerated:
                gain = self.gains[i] * math.exp(rate * (statistic - ADAPTATION.tolerated))
                gains[i] = min(max(gain, 1.0), ADAPTATION.most_gain)
        return Whiteness(drifts, variances, gains, max(statistics[:2]), stamp)
