"""Robust least squares for ranges and range differences, searched from many starts for the global minimum."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np

from indoor_loc.core.least_squares import NormalEquations, levenberg_marquardt, normal_equations, student_t
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Sweep, lengths_of, offsets_from
from indoor_loc.estimators.snapshot.multilateration import WIDEST_SIGMA, is_level, linear_fix

Model = Callable[[Array], tuple[Array, Array]]
"""Positions (starts, axes) to residuals (starts, readings) and their Jacobians, in standard deviations."""

TAIL = 4.0
"""Degrees of freedom of the Student's t distribution of errors."""
MAX_STEPS = 40
TOLERANCE = 1e-4
COVARIANCE_INFLATION = 1.3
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


def tdoa_fix(
    layout: Layout, endpoints: Array, references: Array, differences: Array, variances: Array
) -> Fix:
    """From differences |p - end| - |p - reference|, one a row, whose errors are taken as independent."""
    weights, count, both = variances**-0.5, len(endpoints), np.vstack([endpoints, references])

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


def _starts(endpoints: Array, axes: int) -> Array:
    """In and around the anchors' bounding box, and on both sides where that is thin."""
    low, high = endpoints[:, :axes].min(0), endpoints[:, :axes].max(0)
    starts: Array = (low + high) / 2 + _lattice(axes) * np.maximum((high - low) / 2, 1.5)
    return starts


def _search(layout: Layout, model: Model, starts: Array, endpoints: Array) -> Fix:
    """The best minimum. Its covariance takes in the other minima, each by its likelihood."""
    loss = partial(student_t, degrees_of_freedom=TAIL)

    def linearise(positions: Array) -> NormalEquations:
        return normal_equations(*model(positions), loss)

    minima, (costs, _, information) = levenberg_marquardt(linearise, starts, MAX_STEPS, TOLERANCE)
    if layout.axes == 3 and is_level(endpoints):
        costs += WRONG_SIDE_COST * (layout.side * (minima[:, 2] - endpoints[:, 2].mean()) < 0)
    # Hyperbolas that do not meet fit best at infinity; far outside the anchors is no place for a tag.
    costs += (
        np.maximum(lengths_of(minima - starts.mean(0)) / (3 * lengths_of(starts.std(0))), 1) - 1
    ) ** 2 / 2
    order = np.argsort(costs)
    minima, best = minima[order], order[0]
    information = information[best] * TAIL / (TAIL + 1)
    covariance = COVARIANCE_INFLATION * np.linalg.inv(information + np.eye(layout.axes) / WIDEST_SIGMA**2)
    repeats = np.tril(lengths_of(minima[:, None] - minima) < 0.1, -1).any(1)
    odds = np.exp(costs[best] - costs[order]) * ~repeats
    apart = minima - minima[0]
    return Fix(minima[0], covariance + (apart.T * odds) @ apart / odds.sum())
