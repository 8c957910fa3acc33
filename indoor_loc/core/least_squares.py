"""Robust nonlinear least squares by iterative reweighting, from many starts at once.

A problem is a function from states, of shape (starts, unknowns), to their `NormalEquations`. The solvers
differ only in how they control the step. Each returns every start's last state and the equations there.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array

Loss = Callable[[Array], tuple[Array, Array]]
"""Residuals in standard deviations, to the negative log likelihood and the weight of each."""

NEGLIGIBLE_COST = 10.0
"""A start whose cost is this far above the best is too unlikely to wait for."""


class NormalEquations(NamedTuple):
    """The cost at each state, with its gradient J'Wr and its Gauss-Newton Hessian J'WJ."""

    cost: Array
    gradient: Array
    information: Array

    def with_prior(self, deviations: Array, precisions: Array) -> "NormalEquations":
        """Adds independent Gaussian priors, given the states minus their means, and 1 / variance."""
        return NormalEquations(
            self.cost + deviations**2 @ precisions / 2,
            self.gradient + deviations * precisions,
            self.information + np.diag(precisions),
        )

    def step(self, damping: Array | None = None) -> Array:
        """To the minimum of the quadratic model, with each state's `damping` added to the diagonal."""
        information = self.information
        if damping is not None:
            information = information + damping[..., None, None] * np.eye(information.shape[-1])
        return -np.asarray(np.linalg.solve(information, self.gradient[..., None]))[..., 0]


Linearise = Callable[[Array], NormalEquations]


def gaussian(residuals: Array) -> tuple[Array, Array]:
    """The loss of ordinary least squares."""
    return residuals**2 / 2, np.ones_like(residuals)


def cauchy(residuals: Array, squared_width: Array | float) -> tuple[Array, Array]:
    """Like the Gaussian loss for small residuals. One as large as the width has half the weight."""
    ratios = residuals**2 / squared_width
    return squared_width / 2 * np.log1p(ratios), 1 / (1 + ratios)


def student_t(residuals: Array, degrees_of_freedom: float) -> tuple[Array, Array]:
    squares, power = residuals**2, degrees_of_freedom + 1
    return power / 2 * np.log1p(squares / degrees_of_freedom), power / (degrees_of_freedom + squares)


def normal_equations(residuals: Array, jacobians: Array, loss: Loss = gaussian) -> NormalEquations:
    """From residuals (..., readings) in standard deviations and their Jacobians (..., readings, unknowns)."""
    costs, weights = loss(residuals)
    weighted = jacobians.swapaxes(-1, -2) * weights[..., None, :]
    return NormalEquations(costs.sum(-1), (weighted @ residuals[..., None])[..., 0], weighted @ jacobians)


def levenberg_marquardt(
    linearise: Linearise, starts: Array, max_steps: int, tolerance: float
) -> tuple[Array, NormalEquations]:
    """For poor starts and singular geometry. The damping is alike on all unknowns, so give them one unit.

    It stops when no start's step exceeds `tolerance` on any unknown.
    """
    states, equations, damping = starts.astype(float), linearise(starts), np.full(len(starts), 0.01)
    for _ in range(max_steps):
        steps = equations.step(damping * equations.information.trace(axis1=1, axis2=2) + 1e-12)
        better = _take_if_better(linearise, states, equations, steps)
        damping = np.where(better, np.maximum(damping / 5, 1e-7), damping * 10)
        if np.abs(steps).max() < tolerance:
            break
    return states, equations


def gauss_newton(
    linearise: Linearise, starts: Array, max_steps: int, tolerance: float, longest_step: float = math.inf
) -> tuple[Array, NormalEquations]:
    """With backtracking, for unknowns of mixed units. The information must be invertible, as with a prior.

    It stops when no likely start's step exceeds `tolerance` on any unknown.
    """
    states, equations, fractions = starts.astype(float), linearise(starts), np.ones(len(starts))
    for _ in range(max_steps):
        steps = equations.step()
        steps *= (fractions / np.maximum(np.linalg.norm(steps, axis=1) / longest_step, 1.0))[:, None]
        if np.abs(steps[equations.cost < equations.cost.min() + NEGLIGIBLE_COST]).max() < tolerance:
            break
        fractions = np.where(_take_if_better(linearise, states, equations, steps), 1.0, fractions / 4)
    return states, equations


def _take_if_better(
    linearise: Linearise, states: Array, equations: NormalEquations, steps: Array
) -> NDArray[np.bool_]:
    """Moves, in place, the states whose cost the step lowers, and says which they are."""
    tried = linearise(states + steps)
    better = tried.cost < equations.cost
    states[better] += steps[better]
    for kept, new in zip(equations, tried, strict=True):
        kept[better] = new[better]
    return better
