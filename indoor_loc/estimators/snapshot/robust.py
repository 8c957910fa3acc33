"""Robust least squares for ranges and range differences, searched from many starts for the global minimum."""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Sweep, lengths_of, offsets_from
from indoor_loc.estimators.snapshot.multilateration import WIDEST_SIGMA, is_level, linear_fix

Model = Callable[[Array], tuple[Array, Array]]
"""Positions (starts, axes) to residuals (starts, readings) and their Jacobians, in standard deviations."""

TAIL = 4.0
"""Degrees of freedom of the Student's t distribution of errors."""
MAX_STEPS = 40
TOLERANCE = 1e-4
SPREAD_MARGIN = 1.3
"""Heavy tails put more fixes outside the ellipse than the curvature at the minimum suggests."""
WRONG_SIDE_COST = 3.0
"""Negative log odds against the unlikely side of level anchors, where a mirror image fits as well."""


def range_fix(layout: Layout, sweep: Sweep) -> Fix:
    weights = sweep.variances**-0.5

    def model(positions: Array) -> tuple[Array, Array]:
        offsets = offsets_from(sweep.ends, positions)
        lengths = lengths_of(offsets)
        return (lengths - sweep.distances) * weights, offsets[..., : layout.axes] * (weights / lengths)[
            ..., None
        ]

    starts = _starts(sweep.ends, layout.axes)
    if (linear := linear_fix(layout, sweep, weighted=True)) is not None:
        starts = np.vstack([starts, linear.position])
    return _search(layout, model, starts, sweep.ends)


def tdoa_fix(layout: Layout, ends: Array, references: Array, differences: Array, variances: Array) -> Fix:
    """From differences |p - end| - |p - reference|, one a row, whose errors are taken as independent."""
    weights, count, both = variances**-0.5, len(ends), np.vstack([ends, references])

    def model(positions: Array) -> tuple[Array, Array]:
        offsets = offsets_from(both, positions)
        lengths = lengths_of(offsets)
        directions = offsets[..., : layout.axes] / lengths[..., None]
        residuals = lengths[:, :count] - lengths[:, count:] - differences
        return residuals * weights, (directions[:, :count] - directions[:, count:]) * weights[:, None]

    return _search(layout, model, _starts(both, layout.axes), both)


@cache
def _lattice(axes: int) -> Array:
    across = (-1.5, -0.7, 0.05, 0.7, 1.5) if axes == 2 else (-1.2, 0.05, 1.2)
    return np.array(list(product(across, across, *[(-0.8, 0.8)] * (axes - 2))))


def _starts(ends: Array, axes: int) -> Array:
    """In and around the anchors' bounding box, and on both sides where that is thin."""
    low, high = ends[:, :axes].min(0), ends[:, :axes].max(0)
    starts: Array = (low + high) / 2 + _lattice(axes) * np.maximum((high - low) / 2, 1.5)
    return starts


def _cost(residuals: Array) -> Array:
    cost: Array = (TAIL + 1) / 2 * np.log1p(residuals**2 / TAIL).sum(-1)
    return cost


def _normal_equations(residuals: Array, jacobians: Array) -> tuple[Array, Array]:
    weighted = jacobians.swapaxes(1, 2) * ((TAIL + 1) / (TAIL + residuals**2))[:, None]
    return weighted @ jacobians, weighted @ residuals[..., None]


def _descend(model: Model, positions: Array) -> Array:
    """Levenberg-Marquardt on reweighted residuals, from every start at once."""
    residuals, jacobians = model(positions)
    costs, damping, identity = _cost(residuals), np.full(len(positions), 0.01), np.eye(positions.shape[1])
    for _ in range(MAX_STEPS):
        information, gradient = _normal_equations(residuals, jacobians)
        ridge = damping * information.trace(axis1=1, axis2=2) + 1e-12
        steps = np.linalg.solve(information + ridge[:, None, None] * identity, gradient)[..., 0]
        new_residuals, new_jacobians = model(positions - steps)
        new_costs = _cost(new_residuals)
        better = new_costs < costs
        positions = positions - steps * better[:, None]
        residuals[better], jacobians[better] = new_residuals[better], new_jacobians[better]
        costs = np.minimum(costs, new_costs)
        damping = np.where(better, np.maximum(damping / 5, 1e-7), damping * 10)
        if np.abs(steps).max() < TOLERANCE:
            break
    return positions


def _search(layout: Layout, model: Model, starts: Array, ends: Array) -> Fix:
    """The best minimum. Its covariance takes in rival minima, each by its likelihood."""
    minima = _descend(model, starts)
    residuals, jacobians = model(minima)
    costs = _cost(residuals)
    if layout.axes == 3 and is_level(ends):
        costs += WRONG_SIDE_COST * (layout.side * (minima[:, 2] - ends[:, 2].mean()) < 0)
    # Hyperbolas that do not meet fit best at infinity; far outside the anchors is no place for a tag.
    costs += (
        np.maximum(lengths_of(minima - starts.mean(0)) / (3 * lengths_of(starts.std(0))), 1) - 1
    ) ** 2 / 2
    order = np.argsort(costs)
    minima, best = minima[order], order[0]
    information = _normal_equations(residuals, jacobians)[0][best] * TAIL / (TAIL + 1)
    covariance = SPREAD_MARGIN * np.linalg.inv(information + np.eye(layout.axes) / WIDEST_SIGMA**2)
    repeats = np.tril(lengths_of(minima[:, None] - minima) < 0.1, -1).any(1)
    odds = np.exp(costs[best] - costs[order]) * ~repeats
    apart = minima - minima[0]
    return Fix(minima[0], covariance + (apart.T * odds) @ apart / odds.sum())
