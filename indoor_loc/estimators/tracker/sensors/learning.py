"""What every sensor learns about its readings: their scatter, and which sources are misbehaving."""

import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.correction import Fit
from indoor_loc.estimators.tracker.state import LAST_USED, OUTLIER_SHARE, State

Columns = NDArray[np.intp]

NOISE_RATE = 0.015
EARLY_RATE, PRIOR_READINGS = 3.0, 20.0
"""The first readings teach faster, as in a running mean."""
MAX_STEP = 0.3
SHARE_RATE = 0.2
MIN_INTERVAL, MAX_INTERVAL = 0.01, 10.0


def intervals(state: State, links: Columns) -> Array:
    """Seconds that each reading stands for, from the term of its link. Marks those terms as used."""
    last_used = state.traits[LAST_USED]
    since = np.minimum(np.maximum(state.stamp - last_used[links], MIN_INTERVAL), MAX_INTERVAL)
    last_used[links] = state.stamp
    shared: Array = since / np.bincount(links)[links]
    return shared


def learn_noise(state: State, name: Hashable, variance: float, least: float, fit: Fit) -> None:
    """One step of gradient ascent on the likelihood of the good readings."""
    surprise = np.minimum(fit.errors * fit.errors / fit.variances, 9.0) - 1
    gradient = variance * float((fit.good / fit.variances).dot(surprise))
    seen = state.levels["readings", name] = state.levels.get(("readings", name), 0.0) + len(surprise)
    rate = min(max(NOISE_RATE, EARLY_RATE / (seen + PRIOR_READINGS)), MAX_STEP / len(surprise))
    state.levels[name] = max(variance * math.exp(rate * gradient), least)


def learn_outlier_shares(state: State, links: Columns, good: Array) -> None:
    shares = state.traits[OUTLIER_SHARE]
    shares[links] = (1 - SHARE_RATE) * shares[links] + SHARE_RATE * (1 - good)
