"""Tells which floor each scan of a walk is from."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core.deferred import ndimage
from indoor_loc.estimate import Array
from indoor_loc.measurements import Measurement, Pressure
from indoor_loc.models.fingerprint.fingerprints import Integers
from indoor_loc.models.floor_plan import Mask
from indoor_loc.site import Site

PASCALS_PER_METRE = 12.0
LEAST_CLIMB, CLIMB_TIME = 2.0, 20
"""A change of so many metres in so many seconds is one of floor. The weather is far slower."""
VOTERS = 5
"""Scans in a row that vote on the floor."""


def heights_at(stamps: Array, readings: Iterable[Measurement]) -> Array | None:
    """Metres climbed by the barometer: the same all over a floor, and NaN on the way to another."""
    rows = [(r.stamp, r.pressure) for r in readings if isinstance(r, Pressure) and 0 < r.pressure < np.inf]
    if len(rows) < 2:
        return None
    times, pressures = np.array(rows).T
    seconds, second = np.unique(np.floor(times), return_inverse=True)
    heights = -np.bincount(second, pressures) / np.bincount(second) / PASCALS_PER_METRE
    heights = ndimage.median_filter(heights, 5, mode="nearest")
    before, after = (np.interp(seconds + side * CLIMB_TIME / 2, seconds, heights) for side in (-1, 1))
    climbing = np.abs(after - before) > LEAST_CLIMB
    # The window also holds the start and the end of each climb.
    changes = np.diff(heights, prepend=heights[0]) * ndimage.maximum_filter1d(climbing, CLIMB_TIME // 2)
    runs = np.cumsum(np.diff(climbing, prepend=climbing[0]))
    climbed = np.cumsum(changes)
    levels = np.array([np.median(climbed[runs == run]) for run in range(runs[-1] + 1)])[runs]
    found: Array = np.where(climbing, np.nan, levels)[np.searchsorted(seconds[1:], stamps, "right")]
    return found


def floors_of(
    likeness: NDArray[np.floating], floors: Integers, heights: Array | None, site: Site
) -> tuple[Integers, Mask]:
    """The floor of each scan, and whether it is on one. `likeness` is to the known scans, on `floors`.

    With a barometer, scans at one height are on one floor, and a floor goes to the height that is likest it.
    Climbs must also fit the elevations that the site lists.
    """
    numbers = np.unique(floors)
    best = np.column_stack([likeness[:, floors == number].max(axis=1) for number in numbers])
    if heights is None:
        votes = ndimage.uniform_filter1d(best, VOTERS, axis=0, mode="nearest")
        named = numbers[votes.argmax(axis=1)]
        # Scans beside a change may be from the stairs.
        return named, ndimage.maximum_filter1d(named, VOTERS) == ndimage.minimum_filter1d(named, VOTERS)
    named, on_floor = np.zeros(len(best), np.int64), np.zeros(len(best), bool)
    levels = np.unique(heights[np.isfinite(heights)]).tolist()
    scores = {level: np.quantile(best[heights == level], 0.9, axis=0) for level in levels}
    height_of: dict[int, float] = {}
    ground = None
    for level in sorted(levels, key=lambda level: -scores[level].max()):
        floor = int(numbers[scores[level].argmax()])
        if (elevation := site.floor(floor).elevation) is not None:
            ground = level - elevation if ground is None else ground
            height_of[floor] = ground + elevation
        named[heights == level] = floor
        on_floor[heights == level] = abs(height_of.setdefault(floor, level) - level) < LEAST_CLIMB
    return named, on_floor
