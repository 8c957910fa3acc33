"""Walls on an occupancy grid."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core.deferred import ndimage
from indoor_loc.core.rotations import about_vertical
from indoor_loc.estimate import Array

Mask = NDArray[np.bool_]
Cells = NDArray[np.int8]

FREE, WALL, UNKNOWN = 0, 1, 2
_CLEARANCE_STEP, _MOST_CLEARANCES = 0.2, 2_000_000


class FloorPlan:
    """Points are N x 2 in the map frame. All beyond the grid is unknown, and unknown space can be entered."""

    def __init__(self, cells: Cells, resolution: float, origin: Sequence[float] = (0.0, 0.0, 0.0)) -> None:
        """`cells[0, 0]` has its outer corner at `origin` (x, y, yaw). Rows go up and columns go right."""
        self.cells, self.resolution, self.origin = cells, resolution, tuple(origin)
        self._corner = np.array(origin[:2], dtype=float)
        self._axes = about_vertical(-origin[2])[:2, :2]
        self._padded = np.pad(cells, 1, constant_values=UNKNOWN)

    def at(self, points: Array) -> Cells:
        """FREE, WALL or UNKNOWN."""
        return self._lookup(*self._to_grid(points).T)

    def blocks(self, starts: Array, ends: Array) -> Mask:
        """Whether each straight path touches a wall. Every cell on the way counts, however thin the wall."""
        starts, ends = self._to_grid(starts), self._to_grid(ends)
        blocked: Mask = self._lookup(*ends.T) == WALL
        for axis in range(2):
            first, last = np.floor(starts[:, axis]), np.floor(ends[:, axis])
            # One entry for each grid line that a path crosses.
            counts = np.abs(last - first).astype(np.intp)
            paths = np.repeat(np.arange(len(counts)), counts)
            lines = np.arange(len(paths)) + (np.minimum(first, last) + 1 + counts - counts.cumsum())[paths]
            start, move = starts[paths], (ends - starts)[paths]
            across = start[:, 1 - axis] + (lines - start[:, axis]) / move[:, axis] * move[:, 1 - axis]
            for side in lines - 1, lines:
                cells = self._lookup(across, side) if axis else self._lookup(side, across)
                blocked[paths[cells == WALL]] = True
        return blocked

    def clearance(self, points: Array) -> Array:
        """Metres to the nearest wall, to within a coarse cell. Beyond the grid, that of its edge."""
        side, clearances = self._clearances
        cells = np.clip(self._to_grid(points)[:, ::-1] / side, 0, np.array(clearances.shape) - 1)
        found: Array = clearances[tuple(cells.astype(np.intp).T)]
        return found

    @cached_property
    def _clearances(self) -> tuple[int, Array]:
        """How many cells make the side of a coarse one, and the clearance of each of those."""
        side = math.ceil(
            max(_CLEARANCE_STEP / self.resolution, math.sqrt(self.cells.size / _MOST_CLEARANCES))
        )
        walls = self.cells == WALL
        for axis in range(2):
            walls = np.logical_or.reduceat(walls, np.arange(0, walls.shape[axis], side), axis)
        if not walls.any():
            return side, np.full(walls.shape, math.inf)
        return side, ndimage.distance_transform_edt(~walls) * (side * self.resolution)

    def _to_grid(self, points: Array) -> Array:
        grid: Array = (points - self._corner) @ self._axes.T / self.resolution
        return grid

    def _lookup(self, columns: Array, rows: Array) -> Cells:
        height, width = self._padded.shape
        columns, rows = np.clip(columns + 1, 0, width - 1), np.clip(rows + 1, 0, height - 1)
        return self._padded[rows.astype(np.intp), columns.astype(np.intp)]
