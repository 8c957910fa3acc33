"""How well a scan fits each place, near the known scans and far from them.

Each scan is a unit vector of strengths, and each transmitter's entry is a Gaussian process over the floor,
as in Ferris, Fox and Lawrence's WiFi-SLAM. The product of two scans then measures the kernel at their
distance. Unlike the map's own matchers, this gives a scan that resembles no known one to unknown ground.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indoor_loc.commissioning.calibration.growth.reckoning import Vectors
from indoor_loc.commissioning.calibration.growth.signatures import Signatures
from indoor_loc.core.deferred import optimize, sparse
from indoor_loc.estimate import Array

NEIGHBOURS = 80
"""A scan is compared with this many of the known places: those that it most resembles."""
POOL = 2.0
"""Metres. Known scans in one square of this side count as one."""
FREEDOM = 8.0
"""How many independent signals a scan is worth, at most. Transmitters err together."""
_ECHO = 4.0
"""A placed scan's spread counts this many times: a walk errs as a whole, and walks echo each other."""
_MOST_SCANS = 1500
_SAME_MOMENT = 3
"""Scans so few rows apart share cached entries, and so say nothing of how a later visit compares."""


class Known(NamedTuple):
    """Scans whose places are known, a row each."""

    signatures: Signatures
    loudest: Array
    places: Vectors
    spreads: Array
    """RMS errors of the places: 0 for truth."""

    def among(self, rows: NDArray[np.bool_]) -> "Known":
        return Known._make(column[rows] for column in self)


@dataclass(frozen=True)
class Kernel:
    """The product of two scans is `constant + varying * exp(-distance / length)`. The rest of 1 is noise."""

    constant: float
    varying: float
    length: float
    noise: float

    @classmethod
    def fit(cls, signatures: Signatures, places: Vectors, floors: NDArray[np.int64]) -> "Kernel":
        """Weighted least squares on the variogram, which favours near pairs."""
        rows = np.arange(0, len(places), 1 + len(places) // _MOST_SCANS)
        first, second = np.triu_indices(len(rows), 1)
        later = rows[second] - rows[first] > min(_SAME_MOMENT, len(rows) // 4)
        paired = later & (floors[rows[first]] == floors[rows[second]])
        first, second = (first[paired], second[paired]) if paired.any() else (first, second)
        apart = np.abs(places[rows[first]] - places[rows[second]])
        products = (signatures[rows] @ signatures[rows].T)[first, second]
        bins = np.unique(np.rint(4 * np.log1p(apart)), return_inverse=True)[1]
        counts = np.bincount(bins)
        apart, products = np.bincount(bins, apart) / counts, np.bincount(bins, products) / counts

        def residuals(values: Array) -> Array:
            top, share, log_length = values
            expected = top * (share + (1 - share) * np.exp(-apart / np.exp(log_length)))
            weighted: Array = (expected - products) * np.sqrt(counts) / (1 + apart)
            return weighted

        bounds = (0.05, 0.01, 0.0), (0.99, 0.99, 6.0)
        top, share, log_length = optimize.least_squares(residuals, (0.8, 0.1, 3.0), bounds=bounds).x.tolist()
        return cls(top * share, top * (1 - share), float(np.exp(log_length)), 1 - top)

    def between(self, first: Vectors, second: Vectors) -> NDArray[np.float32]:
        apart = np.abs(
            (first - second[0]).astype(np.complex64)[:, None] - (second - second[0]).astype(np.complex64)
        )
        found: NDArray[np.float32] = self.constant + self.varying * np.exp(-apart / self.length)
        return found


class SignalField:
    def __init__(self, kernel: Kernel, known: Known) -> None:
        signatures, _, places, spreads = known
        weights = 1 / (kernel.noise + 2 * kernel.varying * -np.expm1(-_ECHO * spreads / kernel.length))
        square = np.unique(np.round(places / POOL), return_inverse=True)[1]
        totals = np.bincount(square, weights)
        average = sparse.csr_matrix((weights / totals[square], (square, np.arange(len(square)))))
        self._kernel = kernel
        self._signatures: Signatures = average.astype(np.float32) @ signatures
        self._places: Vectors = average @ places
        # Half of the noise is taken to be common to all the scans at one place.
        self._noises = (kernel.noise + 1 / totals) / 2

    def log_likelihood(self, signature: Signatures, places: Vectors) -> Array:
        """Student's t, as a log ratio to that of a place far from all known ones."""
        likeness = self._signatures @ signature
        near = np.argsort(-likeness)[:NEIGHBOURS]
        kernel, known, others = self._kernel, self._places[near], self._signatures[near]
        inverse = np.linalg.inv(kernel.between(known, known) + np.diag(self._noises[near]))
        across = kernel.between(known, np.r_[places, known[0] + 1e6])
        weights = inverse.astype(np.float32) @ across
        variances = np.maximum(1 - np.sum(weights * across, axis=0), kernel.noise)
        squares = 1 - 2 * likeness[near] @ weights + np.sum(weights * (others @ others.T @ weights), axis=0)
        freedom = min(FREEDOM, int(np.count_nonzero(signature)) - 1)
        logs = -freedom * (np.log(variances) + 2 * np.log1p(np.maximum(squares, 0) / variances))
        return np.asarray(logs[:-1] - logs[-1], float)
