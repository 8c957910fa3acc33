"""Learns how large the anchors' biases are.

Radios whose antenna delays were never calibrated differ by decimetres. A filter that expects centimetres
blames the position for the rest, and claims an accuracy that it does not have.
"""

import math

import numpy as np

from indoor_loc.estimators.tracker.sensors.paths import Paths
from indoor_loc.estimators.tracker.state import VARIANCE, State

INTERVAL = 0.5
TOLERATED, MAX_GROWTH = 2.0, 100.0
"""In units of the variance that is usual for the radio."""


def learn(state: State, paths: Paths) -> None:
    """Expectation maximisation of their variance, which only ever rises."""
    if state.stamp - state.levels.get(("biases reviewed", paths.radio), -math.inf) < INTERVAL:
        return
    state.levels["biases reviewed", paths.radio] = state.stamp
    columns, usual = paths.all_biases(state), paths.errors.anchor_bias.sigma**2
    power = sum(state.mean.item(c) ** 2 + state.covariance.item(c, c) for c in columns) / len(columns)
    if power > TOLERATED * usual:
        for column in columns:
            _widen_prior(state, column, min(power, MAX_GROWTH * usual))


def _widen_prior(state: State, column: int, variance: float) -> None:
    """The covariance becomes what that prior would have left.

    The mean stays for the readings to move: the matching step runs away when the term has not been static.
    """
    cross = state.covariance[column]
    before = max(state.traits.item(VARIANCE, column), cross.item(column))
    if variance > 1.1 * before:
        state.covariance += np.outer(cross, cross) / (1 / (1 / before - 1 / variance) - cross[column])
        state.traits[VARIANCE, column] = variance
