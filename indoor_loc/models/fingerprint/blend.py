"""Bayes' rule over two matchers: the nearest scans give the prior, and the signal fields the likelihood.

Neighbours are right where the survey went, and fields between and beside its routes. Held-out scans cannot
say which will matter more to users, so both are kept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indoor_loc.core.deferred import distance
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.fingerprints import Guesses, Integers, Levels
from indoor_loc.models.fingerprint.knn import Knn

_NEIGHBOURS = 12
_POWER = 8
"""A place's weight falls with this power of its distance from the scan."""
_AMPLE = 24
"""Transmitters in a usual scan. With fewer, both matchers are tempered in proportion."""
_LEAST_TEMPERING = 0.5
_MISSED = 0.5
"""What a surveyed transmitter counts for if the scan lacks it. Sweeps miss many."""
_OFFSET_COST = 0.004
_DECIMALS = 1
"""Scans whose positions agree to this many are from one place, and have one vote between them."""


@dataclass(frozen=True)
class Blend:
    bayes: Bayes
    knn: Knn
    bandwidth: float
    """Metres, of the kernel around each neighbour."""
    usual_distance: float
    """From a held-out scan to the nearest surveyed one. A scan that is further gets a wider kernel."""

    @property
    def floors(self) -> Integers:
        return self.bayes.floors

    def match(self, levels: Levels, floor: int | None = None) -> Guesses:
        apart = np.array([distances(self.knn, scan) for scan in levels])
        return self.guesses(self.bayes.log_likelihoods(levels), apart, floor)

    def guesses(self, log_likelihoods: Array, apart: Array, floor: int | None = None) -> Guesses:
        """From a row per scan, of what the fields say and of its `distances`."""
        log_priors = np.array([self._log_prior(row) for row in apart])
        return self.bayes.grid.guesses(self._tempering * log_likelihoods + log_priors, floor)

    def _log_prior(self, apart: Array) -> Array:
        """A kernel density estimate from each floor's likeliest places, with Student's t as the kernel."""
        places, place_of, counts = self._places
        weights = np.bincount(place_of, (apart.min() / apart) ** (self._tempering * _POWER)) / counts
        width = self.bandwidth * float(apart.min() / self.usual_distance)
        grid, densities = self.bayes.grid, []
        for floor in np.unique(places[:, 0]).astype(int).tolist():
            own = np.flatnonzero(places[:, 0] == floor)
            nearest = own[np.argsort(weights[own])[-_NEIGHBOURS:]]
            squares = distance.cdist(places[nearest, 1:], grid.points[grid.on(floor)], "sqeuclidean")
            kernels = np.reciprocal(1 + squares.astype(np.float32) / max(width, self.bayes.step / 2) ** 2)
            densities.append(weights[nearest] @ (kernels * kernels * kernels))
        logs: Array = np.log(np.concatenate(densities))
        return logs

    @cached_property
    def _tempering(self) -> float:
        """Where scans hold few transmitters, a close match is often chance."""
        heard = np.median(np.isfinite(self.knn.levels).sum(axis=1))
        return float(np.clip(heard / _AMPLE, _LEAST_TEMPERING, 1))

    @cached_property
    def _places(self) -> tuple[Array, Integers, Integers]:
        """Floor, x and y of each place; the place of each surveyed scan; and how many scans each has."""
        keys = np.column_stack([self.knn.floors, self.knn.places.round(_DECIMALS)])
        places, place_of, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        return places, place_of.ravel(), counts


def distances(knn: Knn, scan: Levels) -> Array:
    """To each surveyed scan. Never zero."""
    return knn.distances(scan, _MISSED, _OFFSET_COST) + 1e-3
