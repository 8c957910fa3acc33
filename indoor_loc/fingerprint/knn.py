"""Weighted k nearest neighbours, by Sorensen distance between strengths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fingerprint.fingerprints import (
    Fingerprints,
    Guesses,
    Integers,
    Levels,
    stacked,
    strengths,
    weighted_guess,
)

_EXPONENT = 1.75
_OFFSETS = (0.0, -5.0, 5.0, -10.0, 10.0)
"""dB by which another phone may read differently. Each is tried."""
_OFFSET_COST = 0.002
"""Distance for each dB of offset, so that none is assumed without need."""


@dataclass(frozen=True)
class Knn:
    levels: Levels
    places: Array
    floors: Integers
    neighbours: int

    @classmethod
    def fit(cls, survey: Fingerprints, neighbours: int) -> "Knn":
        return cls(survey.levels, survey.positions, survey.floors, neighbours)

    def match(self, levels: Levels) -> Guesses:
        return stacked([self._match(scan) for scan in levels])

    def _match(self, scan: Levels) -> tuple[Array, Array, int]:
        heard = np.flatnonzero(np.isfinite(scan))
        stored, totals = self._strengths[heard], self._totals
        distances = np.full(len(totals), np.inf)
        for offset in _OFFSETS:
            own = strengths(scan[heard] + np.float32(offset), _EXPONENT)
            common = np.minimum(stored, own[:, None]).sum(axis=0)
            sorensen = 1 - 2 * common / (totals + own.sum() + 1e-9)
            distances = np.minimum(distances, sorensen + _OFFSET_COST * abs(offset))
        count = min(self.neighbours, len(distances))
        nearest = np.argpartition(distances, count - 1)[:count]
        return weighted_guess(self.places[nearest], self.floors[nearest], (distances[nearest] + 1e-3) ** -2)

    @cached_property
    def _strengths(self) -> Levels:
        return np.ascontiguousarray(strengths(self.levels, _EXPONENT).T)

    @cached_property
    def _totals(self) -> Levels:
        totals: Levels = self._strengths.sum(axis=0)
        return totals
