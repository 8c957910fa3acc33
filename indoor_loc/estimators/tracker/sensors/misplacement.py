"""No obstacle shortens a path. If one anchor keeps reading short while the others fit, it has been moved."""

from collections.abc import Mapping, Sequence

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import LEARNING, MIXTURE, RadioErrors
from indoor_loc.estimators.tracker.sensors.links import Link
from indoor_loc.estimators.tracker.sensors.nlos import WILD_SIGMA
from indoor_loc.estimators.tracker.state import NLOS_PROBABILITY, OUTLIER_RATE, Columns, State
from indoor_loc.estimators.tracker.update import Fit

PARDON_TIME = 300.0
_KEY = "suspected anchors"
"""Each has a score that grows while it reads short. Above 1 it is taken to be misplaced."""


def is_misplaced(state: State, anchor: str) -> bool:
    return _suspects(state).get(anchor, 0.0) > 1.0


def any_suspect(state: State) -> bool:
    return bool(state.sensors.get(_KEY))


def distrust(state: State, links: Sequence[Link]) -> Array | None:
    """Variance to add to each link, if there is any to add."""
    if not any_suspect(state):
        return None
    return np.array([is_misplaced(state, link.anchor) for link in links]) * WILD_SIGMA**2


def learn(
    state: State, links: Sequence[Link], columns: Columns, fit: Fit, errors: RadioErrors, interval: float
) -> None:
    if not any_suspect(state) and min(fit.inliers.tolist()) > 0.5:
        return
    # The shortfall is in the innovation, or else a wide prior has let the link's bias take it up.
    in_bias = state.mean[columns] / np.sqrt(state.covariance.diagonal()[columns] + errors.multipath.sigma**2)
    variances = fit.variances if (added := distrust(state, links)) is None else abs(fit.variances - added)
    scores = np.minimum(fit.innovations / np.sqrt(variances), in_bias).tolist()
    if not any_suspect(state) and min(scores) >= -LEARNING.outlier_gate:
        return
    heard = [column for name, column in state.columns.items() if isinstance(name, Link)]
    rates = np.maximum(state.biases[OUTLIER_RATE, heard], state.biases[NLOS_PROBABILITY, heard])
    others_fit = (rates < MIXTURE.suspect_outlier_rate).sum() >= max(3, len(rates) / 2)
    suspects, interval = dict(_suspects(state)), min(interval, 1.0)
    for link, score in zip(links, scores, strict=True):
        suspicion = suspects.pop(link.anchor, 0.0)
        if score < -LEARNING.outlier_gate and others_fit:
            suspicion += interval / LEARNING.recent
            suspicion = 2.0 if suspicion > 1.0 else suspicion
        else:
            suspicion -= interval / (PARDON_TIME if suspicion > 1.0 else LEARNING.recent)
        if suspicion > 0.0:
            suspects[link.anchor] = suspicion
    state.keep(_KEY, suspects)


def _suspects(state: State) -> Mapping[str, float]:
    suspects: Mapping[str, float] = state.sensors.get(_KEY, {})
    return suspects
