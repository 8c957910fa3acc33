"""Bayesian matching against signal fields that a Gaussian process spreads between and beyond the survey.

A scan is read as shares: how its total strength divides among the transmitters. A transmitter that should be
heard and is not lowers the fit, and a phone that reads high or low changes the shares little.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indoor_loc.core.deferred import distance, linalg, sparse
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import Fingerprints, Integers, Levels, strengths
from indoor_loc.models.fingerprint.grid import GridMatcher
from indoor_loc.models.fingerprint.scans import radio_id

_EXPONENT = 2.5
_BACKGROUND = 0.001
"""Strength that any transmitter may have anywhere, so that one that has moved cannot veto a place."""
_SCAN_NOISE = 0.2
_PLACE_NOISE = 0.5
"""Variances as shares of the field's: of one scan, and common to all the scans at one place."""
_MOST_PLACES = 3000
_MOST_VALUES = 5e7
_STEPS_PER_LENGTH = 12


@dataclass(frozen=True)
class Bayes(GridMatcher):
    length: float
    """Metres over which the fields vary."""
    means: Levels
    """Strength of each radio at each place."""
    counts: Integers
    radios: Integers
    """The radio behind each transmitter. One radio counts once, however many addresses it has."""

    @classmethod
    def fit(cls, survey: Fingerprints, length: float) -> "Bayes":
        radios = np.unique([radio_id(name) for name in survey.transmitters], return_inverse=True)[1]
        heard = _radio_strengths(survey.levels, radios)
        step = length / _STEPS_PER_LENGTH
        while True:
            cells = np.column_stack([survey.floors, np.rint(survey.positions / (step / 2))])
            keys, place, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
            floors, place = keys[:, 0].astype(np.int64), place.ravel()
            average = sparse.csr_matrix((1 / counts[place], (place, np.arange(len(survey)))))
            means = (average @ heard).astype(np.float32)
            model = cls(
                average @ survey.positions, floors, step, length / 2, 1.0, length, means, counts, radios
            )
            crowded = np.unique(floors, return_counts=True)[1].max() > _MOST_PLACES
            if step > length / 2 or not (crowded or len(model.grid.points) * means.shape[1] > _MOST_VALUES):
                return model
            step *= 1.25

    def scores(self, levels: Levels) -> Array:
        heard = _radio_strengths(levels, self.radios)
        used = np.flatnonzero(heard.any(axis=0))
        weights = heard[:, used] / np.sqrt(heard.sum(axis=1, keepdims=True) + 1e-9)
        return np.asarray(weights @ self._log_shares[used], float)

    @cached_property
    def _log_shares(self) -> Levels:
        """A row per radio and a column per point of the grid."""
        fields = np.zeros((self.means.shape[1], len(self.grid.points)), np.float32)
        for floor in np.unique(self.floors):
            own, columns = self.floors == floor, np.flatnonzero(self.grid.floors == floor)
            places, heard = self.places[own], np.flatnonzero(self.means[own].any(axis=0))
            noise = np.diag(_PLACE_NOISE + _SCAN_NOISE / self.counts[own])
            weights = linalg.cho_solve(
                linalg.cho_factor(self._kernel(places, places) + noise), self.means[own][:, heard]
            )
            across = self._kernel(places, self.grid.points[columns], np.float32)
            fields[heard, columns[0] : columns[-1] + 1] = weights.T.astype(np.float32) @ across
        np.maximum(fields, 0, out=fields)
        fields += _BACKGROUND
        fields /= fields.sum(axis=0)
        np.log(fields, out=fields)
        return fields

    def _kernel(self, first: Array, second: Array, precision: type = float) -> Array:
        """Matern 3/2."""
        apart: Array = distance.cdist(first, second).astype(precision) * (3**0.5 / self.length)
        return (1 + apart) * np.exp(-apart)


def _radio_strengths(levels: Levels, radios: Integers) -> Levels:
    """From the mean level of those of a radio's addresses that were heard."""
    members = sparse.csr_matrix((np.ones(len(radios), np.float32), (np.arange(len(radios)), radios)))
    counts = np.isfinite(levels).astype(np.float32) @ members
    return strengths(np.nan_to_num(levels) @ members / np.where(counts > 0, counts, np.nan), _EXPONENT)
