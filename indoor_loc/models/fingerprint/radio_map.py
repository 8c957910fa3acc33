"""A building's radio map: where a scan was taken, and how sure that is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.blend import Blend
from indoor_loc.models.fingerprint.fingerprints import UNHEARD, Levels, Matcher
from indoor_loc.models.fingerprint.grid import GridMatcher
from indoor_loc.models.fingerprint.knn import Knn
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.site import Site

TAIL = 4.0
"""Degrees of freedom of the Student's t distribution that fingerprint errors are taken to follow."""
RADIO_REACH = 50.0
"""Metres. A scan that is like none of the survey may be from anywhere that its transmitters reach."""
_BORROWED = 2.0
"""Times the covariance, on a floor that nobody surveyed."""
_STRAY = 0.01
"""Share of the scans that point firmly to a wrong floor, as on a gallery or a stair."""


class Fix(NamedTuple):
    position: Array
    """x and y."""
    covariance: Array
    floor: int | None
    """None if the survey named no floors."""


@dataclass(frozen=True)
class Accuracy:
    """What held-out scans showed of a matcher."""

    mean_error: float
    floors_right: float
    spread_gain: float
    variance: float
    """A fix's covariance is `spread_gain` times the matcher's own, plus this on each axis."""
    correlation_time: float
    """Seconds for which a walker's fixes err the same way."""
    floor_sharpness: float = 0.5
    """Turns the matcher's scores of the floors into log-likelihoods."""
    familiar: float = 1.0
    """For knn alone: the distance to the nearest surveyed scan that held-out scans seldom pass."""

    def covariances(self, match_covariances: Array) -> Array:
        return self.spread_gain * match_covariances + self.variance * np.eye(2)


@dataclass(frozen=True)
class Model:
    matcher: Matcher
    accuracy: Accuracy


@dataclass(frozen=True, eq=False)
class RadioMap:
    transmitters: tuple[str, ...]
    positions: Array
    """The surveyed places, N x 2."""
    has_floors: bool
    models: Mapping[str, Model]
    method: str
    """The model in use."""
    floor: int | None = None
    """The floor that scans are known to be from."""

    def __deepcopy__(self, memo: object) -> "RadioMap":
        return self

    @property
    def accuracy(self) -> Accuracy:
        return self.models[self.method].accuracy

    def using(self, method: str) -> "RadioMap":
        if method not in self.models:
            raise InputError(f"the radio map has no {method} model; run calibrate with --method {method}")
        return replace(self, method=method)

    def on_floor(self, floor: int | None) -> "RadioMap":
        """For scans that are known to be from this floor. One that nobody surveyed borrows from the rest."""
        if not self.has_floors or floor == self.floor:
            return self
        if floor not in self._views:
            self._views[floor] = replace(self, floor=floor)
        return self._views[floor]

    def floor_log_likelihoods(self, scan: Scan) -> dict[int, float]:
        """For each surveyed floor; 0 for the likeliest. Empty without floors or a known transmitter."""
        if not self.has_floors or (levels := self._levels(scan)) is None:
            return {}
        sharpness = (1 - self._strangeness(levels)) * self.accuracy.floor_sharpness
        logs = floor_log_probabilities(
            sharpness * self.models[self.method].matcher.match(levels).floor_scores[0]
        )
        return dict(zip(self.floors, (logs - logs.max()).tolist(), strict=True))

    def unlikeness(self, scan: Scan) -> float | None:
        """From 0 to 1: the distance to the nearest surveyed scan, on any floor. None if the map keeps none.

        Transmitters that the map does not know count against it, so that maps can be compared.
        """
        if (knn := self._knn) is None:
            return None
        if (levels := self._levels(scan)) is None:
            return 1.0
        others = [level for name, level in scan.levels.items() if name not in self._columns]
        return float(np.clip(knn.distances(np.append(levels, np.array(others, np.float32))).min(), 0, 1))

    def locate(self, scan: Scan) -> Fix | None:
        """Where the receiver was at `scan.heard`, from this scan alone. None if no transmitter is known."""
        if (levels := self._levels(scan)) is None:
            return None
        guess = self.models[self.method].matcher.match(levels, None if self._borrows else self.floor)
        floor = int(guess.floors[0]) if self.has_floors and self.floor is None else self.floor
        outside = (RADIO_REACH * self._strangeness(levels)) ** 2 * np.eye(2)
        covariance = self.accuracy.covariances(guess.covariances[0]) * (_BORROWED if self._borrows else 1.0)
        return Fix(guess.positions[0], covariance + outside, floor)

    def tempering(self, scan: Scan) -> float:
        """The share of a scan's information, 0 to 1, that the scan before it did not already give."""
        return math.tanh(scan.interval / (2 * self.accuracy.correlation_time))

    def log_likelihood(self, scan: Scan, positions: Array) -> Array:
        """For each position at `scan.heard`, on the known or likeliest floor; about 0 at the best place.

        It is raised to the `tempering` exponent, so a filter may add up scan after scan.
        """
        matcher, places = self.models[self.method].matcher, positions[:, :2]
        # The blend's prior keeps to the surveyed routes. A filter with walls and steps has a better one.
        matcher = matcher.bayes if isinstance(matcher, Blend) else matcher
        levels = None if self._borrows else self._levels(scan)
        if isinstance(matcher, GridMatcher) and levels is not None:
            logs = matcher.log_likelihoods(levels)
            floor = int(matcher.grid.guesses(logs).floors[0]) if self.floor is None else self.floor
            best = logs[0, matcher.grid.on(floor)].max()
            weight = self.tempering(scan) * (1 - self._strangeness(levels))
            return weight * matcher.grid.interpolate(logs[0] - best, floor, places)
        if (fix := self.locate(scan)) is None:
            return np.zeros(len(places))
        squares = squared_distances(places - fix.position, fix.covariance)
        return self.tempering(scan) * student_log_density(squares)

    def _strangeness(self, levels: Levels) -> float:
        """Path loss holds beyond the survey too."""
        if self.method == "path_loss" or self._knn is None:
            return 0.0
        # Another floor makes a scan unfamiliar without moving it far.
        return self._knn.strangeness(
            levels[0], 1.0 if self._borrows else self.models["knn"].accuracy.familiar
        )

    @property
    def _knn(self) -> Knn | None:
        """Only this model keeps the surveyed scans."""
        model = self.models.get("knn")
        return model.matcher if model and isinstance(model.matcher, Knn) else None

    @property
    def _borrows(self) -> bool:
        return self.floor is not None and self.floor not in self.floors

    @cached_property
    def floors(self) -> list[int]:
        return [int(floor) for floor in np.unique(self.models[self.method].matcher.floors)]

    @cached_property
    def _views(self) -> dict[int | None, "RadioMap"]:
        return {}

    def _levels(self, scan: Scan) -> Levels | None:
        """Transmitters that have appeared since the survey are left out."""
        levels = np.full((1, len(self.transmitters)), np.nan, np.float32)
        for name, level in scan.levels.items():
            if name in self._columns:
                levels[0, self._columns[name]] = level
        return levels if np.any(levels > UNHEARD) else None

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.transmitters)}


def radio_map_of(site: Site, floor: int | None = None) -> RadioMap | None:
    """The floor's own map, or else the one for all floors, for scans from that floor."""
    found = site.floor(floor).radio_map or site.radio_map
    return found.on_floor(floor) if isinstance(found, RadioMap) else None


def radio_maps_of(site: Site) -> list[RadioMap]:
    """The one for all floors, and each floor's own."""
    found = site.radio_map, *(floor.radio_map for floor in site.floors.values())
    return [one for one in found if isinstance(one, RadioMap)]


def floor_log_probabilities(log_likelihoods: Array) -> Array:
    """The floors are the last axis."""
    shares = np.exp(log_likelihoods - log_likelihoods.max(axis=-1, keepdims=True))
    shares /= shares.sum(axis=-1, keepdims=True)
    logs: Array = np.log((1 - _STRAY) * shares + _STRAY / shares.shape[-1])
    return logs


def squared_distances(errors: Array, covariances: Array) -> Array:
    """Squared Mahalanobis distances."""
    squares: Array = np.sum(errors * (np.linalg.inv(covariances) @ errors[..., None])[..., 0], axis=-1)
    return squares


def student_log_density(squares: Array) -> Array:
    """The log density of Student's t in the plane, up to a constant, at squared Mahalanobis distances."""
    return -(TAIL + 2) / 2 * np.log1p(squares / (TAIL - 2))
