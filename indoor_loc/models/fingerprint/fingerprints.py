"""Scans with the places where they were taken, and what a matcher makes of a new scan."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array

Levels = NDArray[np.float32]
"""dBm: a row per scan and a column per transmitter, with NaN for "not heard"."""
Integers = NDArray[np.int64]

UNHEARD = -100.0
"""dBm at which a transmitter counts for nothing."""


@dataclass(frozen=True)
class Fingerprints:
    transmitters: tuple[str, ...]
    levels: Levels
    positions: Array
    """N x 2."""
    floors: Integers
    sessions: Integers
    """Scans of one walk or phone share a number, since they share errors."""
    stamps: Array

    def __len__(self) -> int:
        return len(self.levels)

    def __getitem__(self, rows: NDArray[Any]) -> "Fingerprints":
        columns = self.levels, self.positions, self.floors, self.sessions, self.stamps
        return Fingerprints(self.transmitters, *(column[rows] for column in columns))


@dataclass(frozen=True)
class Guesses:
    """A row per scan."""

    positions: Array
    covariances: Array
    """2 x 2 each: how widely the good matches lie. Calibration turns this into a covariance."""
    floors: Integers
    floor_scores: Array
    """A column per floor, from the lowest. Calibration turns these into log-likelihoods."""


class Matcher(Protocol):
    """A frozen dataclass of arrays, numbers and matchers, which is all that the map's file stores."""

    @property
    def floors(self) -> Integers: ...

    def match(self, levels: Levels, floor: int | None = None) -> Guesses:
        """`floor`, if given, is one of `floors`, and the scans are known to be from it."""


def strengths(levels: Levels, exponent: float) -> Levels:
    """0 for "not heard" and 1 at -70 dBm. Strong signals say most about a place, so they count for more."""
    above = np.fmax(levels - np.float32(UNHEARD), np.float32(0)) / np.float32(30)
    result: Levels = above ** np.float32(exponent)
    return result


def weighted_guess(places: Array, floors: Integers, weights: Array) -> tuple[Array, Array, int]:
    """The floor with most weight, and the mean and covariance of the places on it."""
    lowest = floors.min()
    floor = int(lowest + np.argmax(np.bincount(floors - lowest, weights)))
    places, weights = places[floors == floor], weights[floors == floor]
    weights = weights / weights.sum()
    mean = weights @ places
    return mean, (places - mean).T * weights @ (places - mean), floor


def stacked(guesses: list[tuple[Array, Array, int]], floor_scores: Array) -> Guesses:
    positions, covariances, floors = map(np.array, zip(*guesses, strict=True))
    return Guesses(positions, covariances, floors, floor_scores)
