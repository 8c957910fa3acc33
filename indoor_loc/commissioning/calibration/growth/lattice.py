"""A floor as square cells, with the short moves between them that no wall blocks."""

import numpy as np
from numpy.typing import NDArray

from indoor_loc.commissioning.calibration.growth.reckoning import Vectors, points
from indoor_loc.models.floor_plan import FREE, UNKNOWN, WALL, FloorPlan

Cells = NDArray[np.intp]
Weights = NDArray[np.float32]

RADIUS = 4
HOPS: Vectors = np.array(
    [
        complex(x, y)
        for x in range(-RADIUS, RADIUS + 1)
        for y in range(-RADIUS, RADIUS + 1)
        if x * x + y * y <= RADIUS**2
    ]
)
"""The moves from a cell, in metres, which is also the side of a cell."""
MARGIN = 150.0
"""Metres beyond the survey to which a map can grow in one go."""
THROUGH_WALL = 1e-3
"""The odds of a blocked move: a door may have been shut when the plan was made."""
UNMAPPED = 0.5
"""The odds of a cell that the plan leaves unknown."""


class Lattice:
    """Cells are numbers. Walls are looked up only where a walk may have been, and then remembered."""

    def __init__(self, surveyed: Vectors, plan: FloorPlan | None) -> None:
        self._plan = plan
        self._corner = complex(surveyed.real.min(), surveyed.imag.min()) - MARGIN * (1 + 1j)
        self._shape = int(np.ptp(surveyed.real) + 2 * MARGIN), int(np.ptp(surveyed.imag) + 2 * MARGIN)
        self._strides = (HOPS.real * self._shape[1] + HOPS.imag).astype(np.intp)
        size = self._shape[0] * self._shape[1]
        self._blocked, self._looked_up = np.zeros((size, len(HOPS)), bool), np.zeros(size, bool)
        self._slots = np.zeros(size, np.int32)

    def places(self, cells: Cells) -> Vectors:
        columns, rows = np.divmod(cells, self._shape[1])
        places: Vectors = self._corner + columns + 1j * rows
        return places

    def around(self, place: complex, radius: int) -> Cells:
        centre, span = place - self._corner, np.arange(-radius, radius + 1)
        columns = np.clip(round(centre.real) + span, 0, self._shape[0] - 1)
        rows = np.clip(round(centre.imag) + span, 0, self._shape[1] - 1)
        return self._open(np.unique(columns[:, None] * self._shape[1] + rows))

    def reached(self, cells: Cells, hops: Cells) -> Cells:
        """From any of `cells` by any of these rows of HOPS."""
        ends = (cells[:, None] + self._strides[hops]).ravel()
        first = ends.min()
        return self._open(first + np.flatnonzero(np.bincount(ends - first)))

    def odds(self, cells: Cells) -> Weights:
        if self._plan is None:
            return np.ones(len(cells), np.float32)
        return np.where(self._contents(cells) == UNKNOWN, UNMAPPED, 1).astype(np.float32)

    def passable(self, cells: Cells) -> Weights:
        """The odds of each hop: a row per cell."""
        if self._plan is not None and len(new := cells[~self._looked_up[cells]]):
            starts = self.places(new)
            by_wall = self._plan.clearance(points(starts)) <= RADIUS + 1
            starts = starts[by_wall, None]
            ends = starts + HOPS
            blocked = self._plan.blocks(points(np.broadcast_to(starts, ends.shape)), points(ends))
            self._blocked[new[by_wall]], self._looked_up[new] = blocked.reshape(ends.shape), True
        return np.where(self._blocked[cells], np.float32(THROUGH_WALL), np.float32(1))

    def gathered(
        self, values: Weights, sources: Cells, cells: Cells, hops: Cells, kernels: Weights
    ) -> Weights:
        """For each of `cells`, the sum of the `values` at those `sources` that the hops lead to.

        `values` has a row per source, `kernels` a row per hop, and both a column per mode.
        """
        self._slots[sources] = 1 + np.arange(len(sources))
        rows = self._slots[cells + self._strides[hops, None]]
        self._slots[sources] = 0
        padded = np.vstack([np.zeros_like(values[:1]), values])
        sums = np.zeros((len(cells), values.shape[1]), np.float32)
        for row, odds, kernel in zip(rows, self.passable(cells).T[hops], kernels, strict=True):
            part = padded.take(row, axis=0)
            part *= kernel
            part *= odds[:, None]
            sums += part
        return sums

    def _open(self, cells: Cells) -> Cells:
        columns, rows = np.divmod(cells, self._shape[1])
        to_edge = np.minimum.reduce([columns, rows, self._shape[0] - 1 - columns, self._shape[1] - 1 - rows])
        found: Cells = cells[(to_edge >= RADIUS) & (self._contents(cells) != WALL)]
        return found

    def _contents(self, cells: Cells) -> NDArray[np.int8]:
        if self._plan is None:
            return np.full(len(cells), FREE, np.int8)
        return self._plan.at(points(self.places(cells)))
