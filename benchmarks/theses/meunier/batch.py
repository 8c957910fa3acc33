"""The range methods' filters and solvers, on many runs and tunings at once.

Replaying each run would take hours. `kels` checks every cell's track against the named method's.
"""

import math
from typing import cast

import numpy as np

from benchmarks.theses.meunier.circles import CORNERS
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.multilateration import linear_solution
from indoor_loc.estimators.snapshot.priors import START_SPEED
from indoor_loc.published.meunier.unscented import UnscentedFilter
from indoor_loc.published.range_filter import RangeFilter
from indoor_loc.published.range_histories import extrapolate


def solved(ranges: Array, variances: Array | None = None) -> Array:
    """LS, or WLS given variances (sweep, anchor, 1, 1)."""
    weights = np.ones(4) if variances is None else np.moveaxis(variances, 1, -1)
    distances = np.maximum(np.moveaxis(ranges, 1, -1), 0.0)
    return linear_solution(np.array(CORNERS), distances, weights, 2, variances is not None)[0][..., :2]


def extrapolated(ranges: Array) -> Array:
    aligned = ranges.copy()
    for anchor in range(4):
        aligned[1:, anchor] = extrapolate(ranges[:-1, anchor], ranges[1:, anchor], (3 - anchor) / 4)
    return aligned


def filtered(stamps: Array, ranges: Array, noise: float, densities: Array, ca: bool) -> tuple[Array, Array]:
    """Aligned ranges and their variances, with a first axis for each process noise density."""
    rows = stamps.tolist()
    # The filter's arithmetic broadcasts, although it is typed for one density.
    density = cast(float, densities[:, None, None])
    aligned, variances = (
        np.empty((len(densities), *ranges.shape)),
        np.empty((len(densities), *stamps.shape, 1, 1)),
    )
    for anchor in range(4):
        state = RangeFilter(rows[0][anchor], ranges[0, anchor], noise**2, density, ca)
        for sweep, row in enumerate(rows):
            if sweep:
                state.update(row[anchor], ranges[sweep, anchor], noise**2)
            aligned[:, sweep, anchor], variances[:, sweep, anchor] = state.at(row[-1])
    return aligned, variances


def unscented(stamps: Array, ranges: Array, noise: float, densities: Array, sequential: bool) -> Array:
    """Positions, with a first axis for each process noise density."""
    positions = [np.repeat(solved(ranges[:1]), len(densities), axis=0)]
    state = UnscentedFilter(
        stamps[0, -1], positions[0], np.eye(2), START_SPEED, densities.reshape(-1, 1, 1, 1, 1)
    )
    for row, sweep in zip(stamps[1:].tolist(), ranges[1:], strict=True):
        for anchor, corner in enumerate(CORNERS):
            if sequential or anchor == 0:
                state.predict(row[anchor if sequential else -1])
            state.update_range(corner, sweep[anchor], noise**2, math.inf)
        positions.append(state.position)
    return np.stack(positions, axis=1)
