"""Rival states, weighted by how well each has predicted the readings."""

import math
from dataclasses import dataclass

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.state import POSITION, YAW, State

MAX_HYPOTHESES = 16
HOPELESS = 12.0
"""A hypothesis is dropped when its log-weight is this far below the best."""
PROMISING, PATIENCE = 0.3, 2.0
"""One with this much less misfit than the leader may fall so many times as far: a vague start is costly."""
LEAD_TO_TAKE_OVER = 1.0
SAME = 1.0
"""Hypotheses within this many variances of each other are merged."""


@dataclass(slots=True)
class Hypothesis:
    state: State
    log_weight: float = 0.0
    misfit: float = 0.0
    """Share of the recent readings that it takes for outliers."""
    alarm: float = 0.0
    """The same, of the last few."""

    def copy(self) -> "Hypothesis":
        return Hypothesis(self.state.copy(), self.log_weight, self.misfit, self.alarm)


def squared_distance(state: State, position: Array, slack: float = 0.0) -> float:
    """Mahalanobis, of a position from the state's."""
    gap = position - state.mean[POSITION]
    covariance = state.covariance[POSITION, POSITION] + np.eye(3) * (slack**2 + 1e-6)
    return float(gap @ np.linalg.solve(covariance, gap))


def _are_twins(one: State, other: State) -> bool:
    if one.coasts != other.coasts:
        return False
    if one.oriented and other.oriented:
        sharper = min(one.covariance[YAW, YAW], other.covariance[YAW, YAW])
        if rotations.wrapped(one.yaw - other.yaw) ** 2 > SAME * sharper:
            return False
    return (
        squared_distance(one, other.mean[POSITION]) < SAME
        and squared_distance(other, one.mean[POSITION]) < SAME
    )


def pruned(hypotheses: list[Hypothesis], merge: bool) -> list[Hypothesis]:
    """The leader first. It keeps its place until clearly beaten, so that the pose does not flicker."""
    if len(hypotheses) == 1:
        hypotheses[0].log_weight = 0.0
        return hypotheses
    leader = hypotheses[0]
    ranked = sorted(hypotheses, key=lambda h: -h.log_weight - LEAD_TO_TAKE_OVER * (h is leader))
    top = ranked[0].log_weight
    kept: list[Hypothesis] = []
    for hypothesis in ranked:
        hypothesis.log_weight -= top
        promising = hypothesis.misfit < ranked[0].misfit - PROMISING
        if (
            hypothesis.log_weight < -HOPELESS * (PATIENCE if promising else 1.0)
            or len(kept) == MAX_HYPOTHESES
        ):
            continue
        twin = next((h for h in kept if _are_twins(h.state, hypothesis.state)), None) if merge else None
        if twin:
            twin.log_weight = math.log(math.exp(twin.log_weight) + math.exp(hypothesis.log_weight))
        else:
            kept.append(hypothesis)
    return kept
