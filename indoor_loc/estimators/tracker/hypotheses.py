"""A Gaussian sum: states weighted by how well each has predicted the readings."""

import math
from dataclasses import dataclass

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import LEARNING, MIXTURE
from indoor_loc.estimators.tracker.state import POSITION, YAW, State

MAX_HYPOTHESES = 16
HYSTERESIS = 1.0
"""Log-weight by which the best hypothesis must be beaten, so that the pose does not flicker."""


@dataclass(slots=True)
class Hypothesis:
    state: State
    log_weight: float = 0.0
    outlier_rate: float = 0.0
    """Share of the recent readings that it takes for outliers or for blocked."""
    confirmed_at: float = -math.inf
    """Until then, a place that the search found is tentative: some place fits a few of any readings."""
    hinted: bool = False
    """Whether its heading is from a hint, and has not been tried by motion."""
    unchecked: bool = False
    """Whether its position is from a hint, and has not been compared with readings."""

    def copy(self) -> "Hypothesis":
        return Hypothesis(
            self.state.copy(),
            self.log_weight,
            self.outlier_rate,
            self.confirmed_at,
            self.hinted,
            self.unchecked,
        )


def updated_by(hypothesis: Hypothesis, position: Array, covariance: Array) -> Hypothesis:
    """A copy that has taken a measurement of its position."""
    twin = hypothesis.copy()
    cross, innovation = twin.state.covariance[POSITION], position - twin.state.mean[POSITION]
    whiten = np.linalg.inv(np.linalg.cholesky(cross[:, POSITION] + covariance + 1e-6 * np.eye(3)))
    white = whiten @ innovation
    twin.state.update(white, whiten @ cross)
    # The reset for a correction holds only for small ones.
    twin.state.curvature = None
    twin.log_weight -= 0.5 * float(white @ white)
    return twin


def squared_distance(state: State, position: Array, slack: float = 0.0) -> float:
    """Mahalanobis, of a position from the state's."""
    offset = position - state.mean[POSITION]
    covariance = state.covariance[POSITION, POSITION] + np.eye(3) * (slack**2 + 1e-6)
    return float(offset @ np.linalg.solve(covariance, offset))


def _are_alike(heavy: Hypothesis, light: Hypothesis) -> bool:
    """Within one sigma of each other. As in Salmond's joining, a far lighter one may be turned further."""
    one, other = heavy.state, light.state
    if (one.ignores_inputs, one.ignores_imu) != (other.ignores_inputs, other.ignores_imu):
        return False
    turn = rotations.wrapped(one.yaw - other.yaw) if one.oriented and other.oriented else 0.0
    slack = min(max(math.exp(heavy.log_weight - light.log_weight), 1.0), LEARNING.outlier_gate**2)
    if turn**2 > slack * min(one.variance(YAW), other.variance(YAW)):
        return False
    return squared_distance(one, other.mean[POSITION]) < 1 and squared_distance(other, one.mean[POSITION]) < 1


def reduced(hypotheses: list[Hypothesis], merge: bool) -> list[Hypothesis]:
    """Pruned, and with the best first, at a log-weight of zero."""
    if len(hypotheses) == 1:
        hypotheses[0].log_weight = 0.0
        return hypotheses
    best = hypotheses[0]
    ranked = sorted(hypotheses, key=lambda h: -h.log_weight - HYSTERESIS * (h is best))
    top = ranked[0].log_weight
    kept: list[Hypothesis] = []
    for hypothesis in ranked:
        hypothesis.log_weight -= top
        if hypothesis.log_weight < -MIXTURE.prune_below or len(kept) == MAX_HYPOTHESES:
            continue
        if merge and (twin := next((h for h in kept if _are_alike(h, hypothesis)), None)):
            if hypothesis.state.oriented and not twin.state.oriented:
                twin.state = hypothesis.state
            twin.log_weight = math.log(math.exp(twin.log_weight) + math.exp(hypothesis.log_weight))
        else:
            kept.append(hypothesis)
    return kept
