"""The Gauss-Newton solver that SILS and the thesis's survey share. Positions are level; ends are 3-D."""

import math

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import lengths_of, offsets_from

MAX_STEPS = 20
TOLERANCE = 0.01
"""Of a step, in sigmas of the best range."""
MAX_CONDITION = 1e8


def _linearised(ends: Array, position: Array, biased: bool) -> tuple[Array, Array]:
    offsets = offsets_from(ends, position[:2])
    lengths = lengths_of(offsets)
    return lengths, np.column_stack((offsets[:, :2] / lengths[:, None], np.ones((len(ends), int(biased)))))


def hdop(ends: Array, position: Array, biased: bool = False) -> float:
    """`biased` says that the ranges share an unknown offset, as one-way ranges do."""
    _, jacobian = _linearised(ends, position, biased)
    information = jacobian.T @ jacobian
    if np.linalg.cond(information) > MAX_CONDITION:
        return math.inf
    return math.sqrt(np.linalg.inv(information)[:2, :2].trace())


def trilaterate(
    ends: Array, distances: Array, sigmas: Array, start: Array, biased: bool = False
) -> Array | None:
    """None if the geometry does not fix the position, or the steps do not settle."""
    position = start.copy()
    for _ in range(MAX_STEPS):
        lengths, jacobian = _linearised(ends, position, biased)
        weighted = jacobian / sigmas[:, None]
        step, _, rank, _ = np.linalg.lstsq(
            weighted, (distances - lengths) / sigmas, rcond=MAX_CONDITION**-0.5
        )
        if rank < jacobian.shape[1]:
            return None
        position += step[:2]
        if math.hypot(*step[:2]) < TOLERANCE * sigmas.min():
            return position
    return None
