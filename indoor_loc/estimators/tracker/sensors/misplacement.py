"""No obstacle shortens a path. If one anchor keeps reading short while the others fit, it has been moved."""

from collections.abc import Sequence

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.sensors.paths import Path
from indoor_loc.estimators.tracker.state import OUTLIER_SHARE, State

TOO_SHORT = 3.5
"""Standard deviations."""
FITTING_SHARE = 0.3
SUSPICION_TIME, PARDON_TIME = 3.0, 300.0
DISTRUST_SIGMA = 10.0


def is_misplaced(state: State, anchor: str) -> bool:
    return state.suspects.get(anchor, 0.0) > 1.0


def distrust(state: State, paths: Sequence[Path]) -> Array:
    """Variance to add to each path."""
    if not state.suspects:
        return np.zeros(len(paths))
    return np.array([is_misplaced(state, path.anchor) for path in paths]) * DISTRUST_SIGMA**2


def learn(state: State, paths: Sequence[Path], errors: Array, variances: Array, intervals: Array) -> None:
    scores = (errors / np.sqrt(abs(variances))).tolist()
    if not state.suspects and min(scores) >= -TOO_SHORT:
        return
    shares = [state.traits[OUTLIER_SHARE, c] for name, c in state.columns.items() if isinstance(name, Path)]
    others_fit = sum(share < FITTING_SHARE for share in shares) >= max(3, len(shares) / 2)
    suspects = dict(state.suspects)
    for path, score, interval in zip(paths, scores, np.minimum(intervals, 1.0).tolist(), strict=True):
        suspicion = suspects.pop(path.anchor, 0.0)
        if score < -TOO_SHORT and others_fit:
            suspicion += interval / SUSPICION_TIME
            suspicion = 2.0 if suspicion > 1.0 else suspicion
        else:
            suspicion -= interval / (PARDON_TIME if suspicion > 1.0 else SUSPICION_TIME)
        if suspicion > 0.0:
            suspects[path.anchor] = suspicion
    state.suspects = suspects
