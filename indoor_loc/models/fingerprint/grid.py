"""The places that a scan is scored at: a square lattice around the survey, on each floor."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indoor_loc.core.deferred import ndimage
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import Guesses, Integers, Levels, stacked, weighted_guess

_FADE = 0.5
"""Fall in log-likelihood for each cell beyond the lattice, which leads strays back to the survey."""


class Lattice:
    def __init__(self, places: Array, floors: Integers, step: float, reach: float) -> None:
        """Covers all that lies within `reach` of a place on the same floor."""
        self._step, self._origin = step, places.min(axis=0) - reach - step
        indices = np.rint((places - self._origin) / step).astype(int)
        shape = indices.max(axis=0) + int(reach / step) + 2
        self._layers = {}
        points, point_floors = [], []
        count = 0
        for floor in np.unique(floors).tolist():
            empty = np.ones(shape, bool)
            empty[tuple(indices[floors == floor].T)] = False
            inside = ndimage.distance_transform_edt(empty) * step <= reach
            numbers = count + np.cumsum(inside).reshape(shape) - 1
            beyond, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
            self._layers[floor] = numbers[tuple(nearest)], _FADE * beyond
            points.append(self._origin + step * np.argwhere(inside))
            point_floors.append(np.full(len(points[-1]), floor))
            count += len(points[-1])
        self.points: Array = np.concatenate(points)
        self.floors: Integers = np.concatenate(point_floors)

    def on(self, floor: int | None) -> slice:
        """The points of one floor, or of all."""
        return slice(None) if floor is None else slice(*np.searchsorted(self.floors, (floor, floor + 1)))

    def guesses(self, logs: Array, floor: int | None = None) -> Guesses:
        """From log-probabilities, with a row per scan and a column per point."""
        own = self.on(floor)
        points, floors = self.points[own], self.floors[own]
        found = []
        for row in logs[:, own]:
            likely = np.flatnonzero(row > row.max() - 12)
            found.append(weighted_guess(points[likely], floors[likely], np.exp(row[likely] - row.max())))
        return stacked(found, np.column_stack([logs[:, self.on(one)].max(axis=1) for one in self._layers]))

    def interpolate(self, scores: Array, floor: int, positions: Array) -> Array:
        cells, fade = self._layers[floor]
        wanted = (positions - self._origin) / self._step
        clipped = np.clip(wanted, 0, np.array(cells.shape) - 1)
        inside: Array = ndimage.map_coordinates(scores[cells] - fade, clipped.T, order=1, mode="nearest")
        beyond: Array = np.hypot(*(wanted - clipped).T)
        return inside - _FADE * beyond


@dataclass(frozen=True)
class GridMatcher(ABC):
    """A matcher that can say how well a scan fits every place."""

    places: Array
    floors: Integers
    step: float
    reach: float
    sharpness: float
    """Turns scores into log-likelihoods. Transmitters err together, so it is fitted to held-out scans."""

    @cached_property
    def grid(self) -> Lattice:
        return Lattice(self.places, self.floors, self.step, self.reach)

    @abstractmethod
    def scores(self, levels: Levels) -> Array:
        """A row per scan and a column per point of the grid."""

    def log_likelihoods(self, levels: Levels) -> Array:
        return self.sharpness * self.scores(levels)

    def match(self, levels: Levels, floor: int | None = None) -> Guesses:
        return self.grid.guesses(self.log_likelihoods(levels), floor)
