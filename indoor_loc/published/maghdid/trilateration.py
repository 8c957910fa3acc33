"""The least-squares fix that Maghdid's SILS and survey share. It lies at z = 0; the ranges' ends are 3-D."""

import math

import numpy as np

from indoor_loc.core.least_squares import NormalEquations, levenberg_marquardt, normal_equations
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import lengths_of, offsets_from

MAX_STEPS = 50
TOLERANCE = 0.001
"""Of a step, in sigmas of the best range."""
MAX_CONDITION = 1e8


def _linearised(ends: Array, states: Array) -> tuple[Array, Array]:
    """The predicted ranges and their Jacobians. A state is x, y and, optionally, a bias of every range."""
    offsets = offsets_from(ends, states[..., :2])
    lengths, bias = lengths_of(offsets), states[..., 2:]
    jacobians = np.ones((*lengths.shape, states.shape[-1]))
    jacobians[..., :2] = offsets[..., :2] / lengths[..., None]
    return lengths + bias.sum(-1, keepdims=True), jacobians


def hdop(ends: Array, position: Array) -> float:
    """Horizontal dilution of precision. As in GNSS, and in the thesis, a common range bias is unknown too."""
    _, jacobian = _linearised(ends, np.append(position, 0.0))
    information = jacobian.T @ jacobian
    if np.linalg.cond(information) > MAX_CONDITION:
        return math.inf
    return math.sqrt(np.linalg.inv(information)[:2, :2].trace())


def trilaterate(
    ends: Array, distances: Array, sigmas: Array, start: Array, biased: bool = False
) -> Array | None:
    """None if the geometry does not fix the position. `biased` also solves for a bias of every range.

    The thesis's undamped Gauss-Newton seeks the same minimum, but oscillates when the ranges are all short.
    """

    def linearise(states: Array) -> NormalEquations:
        predicted, jacobians = _linearised(ends, states)
        return normal_equations((predicted - distances) / sigmas, jacobians / sigmas[:, None])

    first = np.append(start, 0.0) if biased else start
    states, equations = levenberg_marquardt(linearise, first[None], MAX_STEPS, TOLERANCE * sigmas.min())
    return None if np.linalg.cond(equations.information[0]) > MAX_CONDITION else np.asarray(states[0, :2])
