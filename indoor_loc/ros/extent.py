"""The part of the map that a site covers, by which rviz's view and the markers are sized."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.models.floor_plan import UNKNOWN
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.site import Floor, Site

MIN_SIDE, UNKNOWN_SIDE = 3.0, 30.0


@dataclass(frozen=True)
class Extent:
    x: float = 0.0
    y: float = 0.0
    """The centre."""
    width: float = UNKNOWN_SIDE
    height: float = UNKNOWN_SIDE


def extent_of(site: Site) -> Extent:
    """Of the anchors, the lamps and the radio maps, or else of what the floor plans know."""
    points = [anchor.position[:2] for anchor in site.anchors.values()]
    points += [lamp.position[:2] for lamp in site.luminaires.values()]
    levels = [Floor(map=site.map, radio_map=site.radio_map), *site.floors.values()]
    points += [
        (x, y) for level in levels if level.radio_map for x, y in level.radio_map.positions[:, :2].tolist()
    ]
    if not (points := points or [corner for level in levels if level.map for corner in _corners(level.map)]):
        return Extent()
    low, high = np.min(points, axis=0), np.max(points, axis=0)
    return Extent(*((low + high) / 2).tolist(), *np.maximum(high - low, MIN_SIDE).tolist())


def elevation_of(site: Site, floor: int | None) -> float:
    """Also of a floor that the site does not list. Without elevations, all floors are at 0."""
    levels = Levels(site)
    return float(levels.height(floor)) if floor is not None and levels.listed else 0.0


def _corners(path: Path) -> list[tuple[float, float]]:
    try:
        plan = read_floor_plan(path)
    except (InputError, OSError):  # Reported where the plan is used.
        return []
    rows, columns = (np.flatnonzero((plan.cells != UNKNOWN).any(axis))[[0, -1]] for axis in (1, 0))
    x, y, yaw = plan.origin
    cells = [complex(column, row) for column in columns for row in rows]
    corners = complex(x, y) + np.array(cells) * plan.resolution * np.exp(1j * yaw)
    return list(zip(corners.real.tolist(), corners.imag.tolist(), strict=True))
