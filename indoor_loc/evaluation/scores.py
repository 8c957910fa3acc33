"""Errors against truth, with no alignment of any kind."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core.interpolation import interpolate
from indoor_loc.core.rotations import wrapped
from indoor_loc.estimate import Array, Estimate
from indoor_loc.evaluation.track import Track
from indoor_loc.recordings.recording import Truth

CHI_SQUARED_95 = -2 * math.log(0.05)
"""Squared Mahalanobis radius of the 95 % ellipse."""
NORMAL_95 = 1.96
MAX_GAP = 1.5
"""Seconds from the nearest pose beyond which a pose counts as unavailable."""


@dataclass(frozen=True)
class Errors:
    """One entry per truth row between the first pose and the last."""

    stamps: Array
    distances: Array
    """In 3-D where truth has a height."""
    horizontal: Array
    covered: NDArray[np.bool_]
    available: NDArray[np.bool_]
    offsets: Array
    """The pose less the truth, along each axis that truth has."""
    headings: Array
    """Likewise, in radians. NaN where either has no heading."""
    right_floors: NDArray[np.bool_] | None = None
    """Where both tell floors."""


@dataclass(frozen=True)
class Scores:
    """Metres, and shares from 0 to 1. All are NaN when `count` is 0."""

    count: int
    rmse: float = math.nan
    median: float = math.nan
    p95: float = math.nan
    worst: float = math.nan
    coverage: float = math.nan
    """How often the truth lay inside the horizontal 95 % ellipse."""
    availability: float = math.nan
    right_floor: float | None = None
    """How often the floor was the true one, where both tell floors."""


def errors_of(track: Track, truth: Truth) -> Errors:
    if not len(track.stamps):
        none, no_flags = np.empty(0), np.empty(0, bool)
        return Errors(none, none, none, no_flags, no_flags, truth.positions[:0], none)
    during = (truth.stamps >= track.stamps[0]) & (truth.stamps <= track.stamps[-1])
    stamps, true = truth.stamps[during], truth.positions[during]
    offsets = interpolate(stamps, track.stamps, track.positions)[:, : true.shape[1]] - true
    var_x, cov_xy, var_y = interpolate(stamps, track.stamps, track.spreads).T
    dx, dy = offsets[:, 0], offsets[:, 1]
    determinant = var_x * var_y - cov_xy**2
    inside = var_y * dx**2 - 2 * cov_xy * dx * dy + var_x * dy**2 <= CHI_SQUARED_95 * determinant
    nearest = track.nearest(stamps)
    right_floors = None
    if truth.floors is not None and np.isfinite(track.floors).any():
        right_floors = track.floors[nearest] == truth.floors[during]
    return Errors(
        stamps,
        distances=np.linalg.norm(offsets, axis=1),
        horizontal=np.hypot(dx, dy),
        covered=inside & (determinant > 0),
        available=np.abs(track.stamps[nearest] - stamps) <= MAX_GAP,
        offsets=offsets,
        headings=wrapped(_yaws_at(stamps, track) - (np.nan if truth.yaws is None else truth.yaws[during])),
        right_floors=right_floors,
    )


def _yaws_at(stamps: Array, track: Track) -> Array:
    yaws = track.yaws
    east, north = interpolate(stamps, track.stamps, np.column_stack((np.cos(yaws), np.sin(yaws)))).T
    return np.asarray(np.arctan2(north, east))


def claimed_bounds(track: Track) -> Array:
    """The longer semi-axis of each pose's 95 % ellipse."""
    var_x, cov_xy, var_y = track.spreads.T
    largest = (var_x + var_y) / 2 + np.hypot((var_x - var_y) / 2, cov_xy)
    return np.asarray(np.sqrt(CHI_SQUARED_95 * largest))


def score(estimates: Iterable[Estimate] | Track, truth: Truth, start: float = -math.inf) -> Scores:
    """Poses are interpolated to the stamps of truth. Truth before `start` is left out, as a warm-up."""
    errors = errors_of(estimates if isinstance(estimates, Track) else Track.of(estimates), truth)
    scored = errors.stamps >= start
    distances = errors.distances[scored]
    if not len(distances):
        return Scores(0)
    return Scores(
        count=len(distances),
        rmse=float(np.sqrt(np.mean(distances**2))),
        median=float(np.median(distances)),
        p95=float(np.percentile(distances, 95)),
        worst=float(distances.max()),
        coverage=float(errors.covered[scored].mean()),
        availability=float(errors.available[scored].mean()),
        right_floor=None if errors.right_floors is None else float(errors.right_floors[scored].mean()),
    )
