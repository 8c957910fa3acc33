"""Positions from ranges by linear least squares, plain or weighted."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Sweep, lengths_of, offsets_from

MIN_WEIGHTED_RANGE = 0.3
"""Weights grow as 1 / range^2; this stops a close anchor from taking all of it."""
MIN_WIDTH = 0.05
"""RMS metres from a line or plane, under which anchors count as lying on it."""
MIN_HEIGHT_SIGMA = 0.25
WIDEST_SIGMA = 30.0
"""The uncertainty given to a direction that the ranges say nothing about."""


class _Geometry(NamedTuple):
    design: Array
    pseudo_inverse: Array
    squared_norms: Array
    width: float


@lru_cache(maxsize=256)
def _geometry(packed_endpoints: bytes, axes: int) -> _Geometry:
    """What depends on the anchors alone, which are mostly the same from one sweep to the next."""
    endpoints = np.frombuffer(packed_endpoints).reshape(-1, 3)
    design = np.hstack([-2 * endpoints[:, :axes], np.ones((len(endpoints), 1))])
    return _Geometry(
        design, np.linalg.pinv(design), (endpoints * endpoints).sum(1), width_of(endpoints[:, :axes])
    )


def linear_solution(
    endpoints: Array, distances: Array, variances: Array, axes: int, weighted: bool
) -> tuple[Array, Array]:
    """The solution [position, |position|^2] and its covariance. Leading axes of `distances` are a batch."""
    geometry = _geometry(endpoints.tobytes(), axes)
    squares = distances * distances
    targets = squares - geometry.squared_norms
    target_variances = ((squares + MIN_WEIGHTED_RANGE**2) * (4 * variances))[..., None, :]
    gain = geometry.pseudo_inverse
    if weighted:
        rows = geometry.design.T / target_variances
        gain = np.asarray(np.linalg.solve(rows @ geometry.design, rows), np.float64)
    return (gain @ targets[..., None])[..., 0], (gain * target_variances) @ gain.swapaxes(-1, -2)


def width_of(points: Array) -> float:
    """RMS distance from the line (in 2-D) or plane (in 3-D) that fits best."""
    centred = points - points.sum(0) / len(points)
    return float(max(np.linalg.eigvalsh(centred.T @ centred)[0] / len(points), 0.0) ** 0.5)


def require_spread(layout: Layout) -> None:
    """Refuses a site whose anchors can never give a linear fix."""
    endpoints = np.array(list(layout.positions.values()))
    if width_of(endpoints[:, :2]) < MIN_WIDTH:
        raise InputError("needs anchors that are not on one line, seen from above")
    if layout.axes == 3 and not is_level(endpoints) and width_of(endpoints) < MIN_WIDTH:
        raise InputError("needs the robot's height, as the anchors lie on one sloping plane")


def is_level(endpoints: Array) -> bool:
    return bool(endpoints[:, 2].std() < MIN_HEIGHT_SIGMA)


def linear_fix(layout: Layout, sweep: Sweep, weighted: bool = False) -> Fix | None:
    """None when the anchors heard lie on one line, or on one plane that is not level."""
    axes = layout.axes
    if axes == 3 and is_level(sweep.ends):
        return _fix_from_level_anchors(layout, sweep, weighted)
    if _geometry(sweep.ends.tobytes(), axes).width < MIN_WIDTH:
        return None
    solution, covariance = linear_solution(sweep.ends, sweep.distances, sweep.variances, axes, weighted)
    return Fix(solution[:axes], covariance[:axes, :axes])


def _fix_from_level_anchors(layout: Layout, sweep: Sweep, weighted: bool) -> Fix | None:
    """Height drops out of the linear equations, and is recovered from the squared term."""
    if width_of(sweep.ends[:, :2]) < MIN_WIDTH:
        return None
    level = sweep.ends[:, 2].mean()
    endpoints = sweep.ends - (0.0, 0.0, level)
    solution, covariance = linear_solution(endpoints, sweep.distances, sweep.variances, 2, weighted)
    x, y, square = solution
    depth = max(square - x * x - y * y, 0.0) ** 0.5
    slope = np.array([-2 * x, -2 * y, 1.0])
    square_variance = slope @ covariance @ slope
    covariance[2, :] = covariance[:, 2] = 0.0
    covariance[2, 2] = square_variance / (4 * depth**2 + square_variance**0.5)
    return Fix(np.array([x, y, level + layout.side * depth]), covariance)


def inflated_by_residuals(fix: Fix, sweep: Sweep) -> Fix:
    """Scales the covariance up when the ranges disagree by more than their variances allow."""
    residuals = lengths_of(offsets_from(sweep.ends, fix.position)) - sweep.distances
    reduced_chi_squared = (
        residuals @ (residuals / sweep.variances) / max(len(residuals) - len(fix.position), 1)
    )
    return Fix(fix.position, fix.covariance * reduced_chi_squared) if reduced_chi_squared > 1 else fix
