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
SECTORS, LOOK_AHEAD = 16, 3.0
_COARSE_SIDE, _MOST_COARSE_CELLS = 0.2, 2_000_000


class FloorPlan:
    """Points are N x 2 in the map frame. All beyond the grid is unknown, and unknown space can be entered."""

    def __init__(self, cells: Cells, resolution: float, origin: Sequence[float] = (0.0, 0.0, 0.0)) -> None:
        """`cells[0, 0]` has its outer corner at `origin` (x, y, yaw). Rows go up and columns go right."""
        self.cells, self.resolution, self.origin = cells, resolution, tuple(origin)
        self._corner = np.array(origin[:2], dtype=float)
        self._axes = about_vertical(-origin[2])[:2, :2]
        self._padded = np.pad(cells, 1, constant_values=UNKNOWN)
        self._coarse = math.ceil(max(_COARSE_SIDE / resolution, math.sqrt(cells.size / _MOST_COARSE_CELLS)))
        """How many cells make the side of a coarse one."""
        self._look_ahead = math.ceil(LOOK_AHEAD / (self._coarse * resolution))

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
            start, move = starts.take(paths, 0), (ends - starts).take(paths, 0)
            across = start[:, 1 - axis] + (lines - start[:, axis]) / move[:, axis] * move[:, 1 - axis]
            for side in lines - 1, lines:
                cells = self._lookup(across, side) if axis else self._lookup(side, across)
                blocked[paths[cells == WALL]] = True
        return blocked

    def clearance(self, points: Array) -> Array:
        """Metres to the nearest wall, to within a coarse cell. Beyond the grid, that of its edge."""
        found: Array = self._clearances[self._coarse_cells(points)]
        return found

    def room_around(self, points: Array) -> Array:
        """N x SECTORS: the share of LOOK_AHEAD that is clear of walls, by coarse cells likewise."""
        reaches = self._reaches[self._coarse_cells(points)]
        return np.asarray(reaches / self._look_ahead)

    def sectors(self, headings: Array) -> NDArray[np.intp]:
        """The column of `room_around` for each heading in the map frame."""
        return np.asarray(
            np.rint((headings - self.origin[2]) * (SECTORS / math.tau)).astype(np.intp) % SECTORS
        )

    @cached_property
    def _coarse_walls(self) -> Mask:
        walls: Mask = self.cells == WALL
        for axis in range(2):
            walls = np.logical_or.reduceat(walls, np.arange(0, walls.shape[axis], self._coarse), axis)
        return walls

    @cached_property
    def _clearances(self) -> Array:
        if not self._coarse_walls.any():
            return np.full(self._coarse_walls.shape, math.inf)
        return np.asarray(
            ndimage.distance_transform_edt(~self._coarse_walls) * (self._coarse * self.resolution)
        )

    @cached_property
    def _reaches(self) -> NDArray[np.uint8]:
        """How many coarse cells are clear from each, in each sector."""
        most, (height, width) = self._look_ahead, self._coarse_walls.shape
        padded = np.pad(~self._coarse_walls, most, constant_values=True)
        reaches = np.zeros((SECTORS, height, width), np.uint8)
        for sector, way in enumerate(np.exp(1j * math.tau * np.arange(SECTORS) / SECTORS)):
            clear = np.ones((height, width), bool)
            for step in range(1, most + 1):
                row, column = most + round(step * way.imag), most + round(step * way.real)
                clear &= padded[row : row + height, column : column + width]
                reaches[sector] += clear
        return np.ascontiguousarray(np.moveaxis(reaches, 0, -1))

    def _coarse_cells(self, points: Array) -> tuple[NDArray[np.intp], ...]:
        cells = self._to_grid(points)[:, ::-1] / self._coarse
        return tuple(np.clip(cells, 0, np.array(self._coarse_walls.shape) - 1).astype(np.intp).T)

    def _to_grid(self, points: Array) -> Array:
        grid: Array = (points - self._corner) @ self._axes.T / self.resolution
        return grid

    def _lookup(self, columns: Array, rows: Array) -> Cells:
        height, width = self._padded.shape
        column = np.minimum(np.maximum(columns + 1, 0), width - 1).astype(np.intp)
        row = np.minimum(np.maximum(rows + 1, 0), height - 1).astype(np.intp)
        return np.asarray(self._padded.take(row * width + column))
