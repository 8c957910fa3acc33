"""Robust least squares over anchors, range errors and, if there is one, the track of a drive.

The unknowns are one vector: SHARED terms, then (x, y, z, bias) for each anchor, then the track's poses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import solveh_banded

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.sensors.radios import RadioErrors

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Sparse = Any

OFFSET, SCALE, SPEED_SCALE, TURN_SCALE, TURN_BIAS, SHARED = range(6)
Z, BIAS, PER_ANCHOR = 2, 3, 4
BANDWIDTH = 5
"""A pose has three unknowns and is tied only to its neighbours."""
LONG_TAIL, SHORT_TAIL = 3.0, 9.0
"""Squared widths of the Cauchy loss. A blocked path only ever reads long, so that side gives way sooner."""
TOLERANCE = 0.002


class Ends(Protocol):
    """The other end of each range: a second anchor, or a tag."""

    def locate(self, unknowns: Array) -> tuple[Array, Sequence[tuple[Indices, Array]]]:
        """N x 3 points, and for each unknown that moves a point, its column and the N x 3 derivative."""

    def constraints(self, unknowns: Array) -> tuple[Array, Sparse]:
        """Further residuals in standard deviations, and their Jacobian."""


@dataclass(frozen=True)
class Problem:
    names: Sequence[str]
    errors: RadioErrors
    owners: Indices
    """The anchor of each range."""
    distances: Array
    ends: Ends
    used: Mask
    prior_means: Array
    prior_sigmas: Array
    scatter: float
    partners: Indices | None = None
    """The second anchor of each range, where both ends are anchors."""
    roughness: Array | float = 1.0
    """Each range's scatter, in units of `scatter`."""
    shares: Array | float = 1.0
    """How much each range counts: less than one where it repeats the error of others."""

    @property
    def head(self) -> int:
        """How many unknowns come before the track."""
        return SHARED + PER_ANCHOR * len(self.names)

    @property
    def sigmas(self) -> Array | float:
        return self.scatter * self.roughness

    def anchors(self, vector: Array) -> Array:
        """A writable view with a row for each anchor."""
        return vector[SHARED : self.head].reshape(-1, PER_ANCHOR)

    def touches(self, anchor: int) -> Mask:
        touching: Mask = self.owners == anchor
        return touching if self.partners is None else touching | (self.partners == anchor)

    def without(self, anchors: Sequence[int]) -> "Problem":
        return replace(self, used=self.used & ~np.any([self.touches(a) for a in anchors], axis=0))

    def misses(self, unknowns: Array) -> Array:
        """How much longer each range is than predicted."""
        anchors = self.anchors(unknowns)
        lengths = np.linalg.norm(anchors[self.owners, :BIAS] - self.ends.locate(unknowns)[0], axis=1)
        delays = unknowns[OFFSET] + anchors[self.owners, BIAS]
        if self.partners is not None:
            delays += anchors[self.partners, BIAS]
        misses: Array = self.distances - lengths * (1 + unknowns[SCALE]) - delays
        return misses


def column(anchor: Any, term: Any) -> Any:
    return SHARED + PER_ANCHOR * anchor + term


def matrix(entries: Sequence[tuple[Any, Any, Any]], shape: tuple[int, int]) -> Sparse:
    """From (rows, columns, values), each an array or one number for all."""
    parts = [np.broadcast_arrays(*entry) for entry in entries]
    rows, columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    return sparse.csr_matrix((values, (rows, columns)), shape=shape)


def loss(misses: Array) -> tuple[Array, Array]:
    """The cost and the weight of misses given in standard deviations."""
    tails = np.where(misses > 0, LONG_TAIL, SHORT_TAIL)
    growth = 1 + misses * misses / tails
    return tails / 2 * np.log(growth), 1 / growth


def scatter_of(misses: Array, errors: RadioErrors) -> float:
    return max(1.48 * float(np.median(np.abs(misses))), errors.min_noise)


def cost(problem: Problem, unknowns: Array) -> float:
    ranges = problem.used * problem.shares * loss(problem.misses(unknowns) / problem.sigmas)[0]
    priors = (unknowns - problem.prior_means) / problem.prior_sigmas
    others = problem.ends.constraints(unknowns)[0]
    return float(ranges.sum() + (priors @ priors + others @ others) / 2)


class Linearised:
    """The normal equations. The track's part is banded, so the work grows only linearly with the drive."""

    def __init__(self, problem: Problem, unknowns: Array) -> None:
        misses, head = problem.misses(unknowns), problem.head
        weights = problem.used * problem.shares * loss(misses / problem.sigmas)[1] / problem.sigmas**2
        jacobian, (others, by_others) = _jacobian(problem, unknowns), problem.ends.constraints(unknowns)
        self._pulls = jacobian.T @ sparse.diags(weights)
        firmness = problem.prior_sigmas**-2.0
        normal = (self._pulls @ jacobian + by_others.T @ by_others + sparse.diags(firmness)).tocsr()
        self._downhill = self._pulls @ misses - by_others.T @ others
        self._downhill += firmness * (problem.prior_means - unknowns)
        coupling, track = normal[head:, :head].toarray(), normal[head:, head:]
        sides = np.column_stack((coupling, self._downhill[head:]))
        if len(sides):
            bands = np.zeros((BANDWIDTH + 1, len(sides)))
            for k in range(min(len(bands), len(sides))):
                bands[k, : len(sides) - k] = track.diagonal(k)
            sides = solveh_banded(bands, sides, lower=True)
        self._follows, self._track_step = sides[:, :-1], sides[:, -1]
        self.covariance: Array = np.linalg.inv(normal[:head, :head].toarray() - coupling.T @ self._follows)
        """Of all but the track, if every range erred independently."""

    def step(self) -> Array:
        head = self._response(self._downhill)
        return np.concatenate((head, self._track_step - self._follows @ head))

    def shared_covariance(self, causes: Sparse) -> Array:
        """What errors common to several ranges add. `causes` has each one's effect on them as a column."""
        effects = self._response((self._pulls @ causes).tocsr())
        return effects @ effects.T

    def _response(self, forces: Any) -> Array:
        head = len(self.covariance)
        return np.asarray(self.covariance @ (forces[:head] - (forces[head:].T @ self._follows).T))


def _jacobian(problem: Problem, unknowns: Array) -> Sparse:
    owners, rows = problem.owners, np.arange(len(problem.owners))
    points, movers = problem.ends.locate(unknowns)
    rays = problem.anchors(unknowns)[owners, :BIAS] - points
    lengths = np.linalg.norm(rays, axis=1) + 1e-9
    slopes = rays * ((1 + unknowns[SCALE]) / lengths)[:, None]
    entries = [(rows, OFFSET, 1.0), (rows, SCALE, lengths), (rows, column(owners, BIAS), 1.0)]
    entries += [(rows, column(owners, axis), slopes[:, axis]) for axis in range(3)]
    entries += [(rows, columns, -(slopes * motion).sum(1)) for columns, motion in movers]
    if problem.partners is not None:
        entries.append((rows, column(problem.partners, BIAS), 1.0))
    return matrix(entries, (len(rows), len(unknowns)))


def adjust(problem: Problem, unknowns: Array, steps: int = 60) -> Array:
    """Gauss-Newton on reweighted residuals, halving any step that does not lower the cost."""
    least = cost(problem, unknowns)
    for _ in range(steps):
        step = Linearised(problem, unknowns).step()
        for _ in range(12):
            if (new := cost(problem, unknowns + step)) < least:
                break
            step /= 2
        else:
            break
        unknowns, gain, least = unknowns + step, least - new, new
        if gain < TOLERANCE:
            break
    return unknowns


def with_measured_scatter(problem: Problem, unknowns: Array) -> Problem:
    """Judged by the ranges that read short, as no blocked path is among them."""
    misses = problem.misses(unknowns)[problem.used]
    short = misses[misses < 0]
    return replace(problem, scatter=scatter_of(short, problem.errors)) if len(short) else problem
