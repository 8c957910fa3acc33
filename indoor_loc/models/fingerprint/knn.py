"""Weighted k nearest neighbours, by Sorensen distance between strengths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import (
    UNHEARD,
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
_FLOOR_SHARPNESS = 10.0
_STRANGE_DISTANCES = (0.55, 0.75)
"""To the nearest surveyed scan: seldom passed within the survey, and usual far outside."""
_STRANGE_SHORTFALLS = (10.0, 20.0)
"""dB, beyond what another phone explains."""


@dataclass(frozen=True)
class Knn:
    levels: Levels
    places: Array
    floors: Integers
    neighbours: int

    @classmethod
    def fit(cls, survey: Fingerprints, neighbours: int) -> "Knn":
        return cls(survey.levels, survey.positions, survey.floors, neighbours)

    def match(self, levels: Levels, floor: int | None = None) -> Guesses:
        rows = np.arange(len(self.floors)) if floor is None else np.flatnonzero(self.floors == floor)
        return stacked([self._match(self.distances(scan), rows) for scan in levels])

    def floor_scores(self, levels: Levels) -> Array:
        distances = np.array([self.distances(scan) for scan in levels])
        nearest = [distances[:, self.floors == floor].min(axis=1) for floor in np.unique(self.floors)]
        return -_FLOOR_SHARPNESS * np.log(np.column_stack(nearest) + 1e-3)

    def strangeness(self, scan: Levels) -> float:
        """From 0 to 1, as a scan looks less like any surveyed one, or is fainter than them all."""
        unlike = np.interp(self.distances(scan).min(), _STRANGE_DISTANCES, (0, 1))
        return float(max(unlike, np.interp(self._faintest - np.nanmax(scan), _STRANGE_SHORTFALLS, (0, 1))))

    def distances(self, scan: Levels) -> Array:
        """To each surveyed scan: 0 for the same strengths, and 1 for no transmitter in common.

        Levels after those of the survey's transmitters are of others, which no surveyed scan has.
        """
        heard = np.flatnonzero(np.isfinite(scan))
        stored, totals = self._strengths[heard[heard < self.levels.shape[1]]], self._totals
        distances = np.full(len(totals), np.inf)
        for offset in _OFFSETS:
            own = strengths(scan[heard] + np.float32(offset), _EXPONENT)
            common = np.minimum(stored, own[: len(stored), None]).sum(axis=0)
            sorensen = 1 - 2 * common / (totals + own.sum() + 1e-9)
            distances = np.minimum(distances, sorensen + _OFFSET_COST * abs(offset))
        return distances

    def _match(self, distances: Array, rows: Integers) -> tuple[Array, Array, int]:
        count = min(self.neighbours, len(rows))
        nearest = rows[np.argpartition(distances[rows], count - 1)[:count]]
        return weighted_guess(self.places[nearest], self.floors[nearest], (distances[nearest] + 1e-3) ** -2)

    @cached_property
    def _strengths(self) -> Levels:
        return np.ascontiguousarray(strengths(self.levels, _EXPONENT).T)

    @cached_property
    def _faintest(self) -> float:
        """The lowest that a surveyed scan's strongest signal has been."""
        return float(np.fmax(np.fmax.reduce(self.levels, axis=1), UNHEARD).min())

    @cached_property
    def _totals(self) -> Levels:
        totals: Levels = self._strengths.sum(axis=0)
        return totals
