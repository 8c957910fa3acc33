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
_OFFSETS = np.array((0, -5, 5, -10, 10), np.float32)
"""dB by which another phone may read differently. Each is tried."""
_OFFSET_COST = 0.002
"""Distance for each dB of offset, so that none is assumed without need."""
_FLOOR_SHARPNESS = 10.0
_STRANGE_FROM, _STRANGE_SPAN = (0.2, 0.55), 0.2
"""Distances to the nearest surveyed scan: the bounds of where doubt starts, and how soon it is full."""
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
        return self.guesses(np.array([self.distances(scan) for scan in levels]), floor)

    def guesses(self, distances: Array, floor: int | None = None) -> Guesses:
        """From a row of `distances` per scan."""
        rows = np.arange(len(self.floors)) if floor is None else np.flatnonzero(self.floors == floor)
        nearest = [distances[:, self.floors == one].min(axis=1) for one in np.unique(self.floors)]
        floor_scores = -_FLOOR_SHARPNESS * np.log(np.column_stack(nearest) + 1e-3)
        return stacked([self._match(row, rows) for row in distances], floor_scores)

    def strangeness(self, scan: Levels, familiar: float) -> float:
        """From 0 to 1, as a scan looks less like any surveyed one, or is fainter than them all.

        `familiar` is the distance to the nearest that scans from within the survey seldom pass.
        """
        beyond = self.distances(scan).min() - np.clip(familiar, *_STRANGE_FROM)
        unlike = np.interp(beyond, (0, _STRANGE_SPAN), (0, 1))
        return float(max(unlike, np.interp(self._faintest - np.nanmax(scan), _STRANGE_SHORTFALLS, (0, 1))))

    def distances(self, scan: Levels, missed: float = 1.0, offset_cost: float = _OFFSET_COST) -> Array:
        """To each surveyed scan: 0 for the same strengths, and 1 for no transmitter in common.

        A surveyed transmitter that the scan lacks counts for the share `missed`. Levels after those of the
        survey's transmitters are of others, which no surveyed scan has.
        """
        heard = np.flatnonzero(np.isfinite(scan))
        stored, totals = self._strengths[heard[heard < self.levels.shape[1]]], self._totals
        if missed != 1:
            totals = missed * totals + (1 - missed) * stored.sum(axis=0)
        own = strengths(scan[heard] + _OFFSETS[:, None], _EXPONENT)
        common = np.array([np.minimum(stored, row[: len(stored), None]).sum(axis=0) for row in own])
        sorensen = 1 - 2 * common / (totals + own.sum(axis=1, keepdims=True) + 1e-9)
        distances: Array = np.min(sorensen + offset_cost * np.abs(_OFFSETS[:, None], dtype=float), axis=0)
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
