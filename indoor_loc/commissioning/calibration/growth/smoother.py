"""A grid smoother: the forward-backward algorithm, with beam pruning, over a walk's place and its mode.

A mode is a heading offset and a scale of the dead reckoning. In one further mode the walk goes astray: it
moves at random, whatever the steps say. That mode takes over where steps, walls and scans cannot agree.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indoor_loc.commissioning.calibration.growth.lattice import HOPS, Cells, Lattice, Weights
from indoor_loc.commissioning.calibration.growth.reckoning import Vectors
from indoor_loc.estimate import Array

LogLikelihood = Callable[[int, Vectors], Array]
"""Of places, at the node of this number."""

NODE_SPACING = 2.0
"""Metres of dead reckoning between two nodes, at most."""
SLIP = 0.5
"""Metres of error on each axis, from node to node."""
OFFSETS = np.angle(np.exp(2j * np.pi * np.arange(32) / 32))
COMPASS_SIGMA = 0.22
STRIDE_SCALES, STRIDE_SIGMA = np.array([0.7, 0.84, 1.0, 1.19]), 0.13
VEER, RESCALE, UPSET = 0.08, 0.02, 1e-4
"""The odds at each node of moving to the next offset, to the next scale, and to any offset."""
STRAY, RETURN, STRAY_SIGMA = 0.0005, 0.05, 1.6
BEAM, MOST_CELLS = 1e-4, 2000
LEAST_OPENNESS = 0.25
_ASTRAY = np.exp(-0.5 * np.abs(HOPS / STRAY_SIGMA) ** 2) * (np.abs(HOPS) < 2.5)


class Track(NamedTuple):
    """A row per node."""

    places: Vectors
    spreads: Array
    """RMS distance of the posterior from the place."""
    astray: Array
    """The probability that the walk does not follow its dead reckoning."""


@dataclass(frozen=True)
class Modes:
    factors: Vectors
    """What each mode multiplies a move by. The last is 0, for going astray."""
    prior: Weights
    transitions: Weights
    """From a row to a column."""

    @classmethod
    def of(cls, on_wheels: bool, by_compass: bool) -> "Modes":
        offsets = OFFSETS[np.abs(OFFSETS) < 3 * COMPASS_SIGMA] if by_compass else OFFSETS
        scales = np.ones(1) if on_wheels else STRIDE_SCALES
        offset_prior = np.exp(-0.5 * by_compass * (offsets / COMPASS_SIGMA) ** 2)
        scale_prior = np.exp(-0.5 * (np.log(scales) / STRIDE_SIGMA) ** 2)
        adjacent = np.cos(offsets[:, None] - offsets) > np.cos(1.5 * OFFSETS[1])
        following = np.kron(
            _metropolis(VEER * adjacent + UPSET, offset_prior),
            _metropolis(RESCALE * (np.eye(len(scales), k=1) + np.eye(len(scales), k=-1)), scale_prior),
        )
        prior = np.kron(offset_prior, scale_prior)
        prior /= prior.sum()
        transitions = np.block(
            [[(1 - STRAY) * following, np.full((len(prior), 1), STRAY)], [RETURN * prior, 1 - RETURN]]
        )
        factors = np.r_[np.kron(np.exp(1j * offsets), scales), 0]
        return cls(factors, np.r_[prior, STRAY / RETURN].astype(np.float32), transitions.astype(np.float32))


def _metropolis(proposals: Array, prior: Array) -> Array:
    """Transitions that leave the prior as it is."""
    accepted = proposals * np.minimum(prior / prior[:, None], 1)
    transitions: Array = accepted + np.diag(1 - accepted.sum(axis=1))
    return transitions


class _Belief(NamedTuple):
    cells: Cells
    modes: Cells
    weights: Weights
    """A row per cell and a column per mode."""
    evidence: Weights
    """The likelihood of each cell at this node."""


class Smoother:
    def __init__(self, lattice: Lattice, modes: Modes, log_likelihood: LogLikelihood) -> None:
        self._lattice, self._modes, self._log_likelihood = lattice, modes, log_likelihood

    def track(self, moves: Vectors, node: int, cells: Cells) -> Track | None:
        """`moves` lead from node to node, and the walk is among `cells` at `node`. None if walls trap it."""
        if not len(cells):
            return None
        # Filtering back to the first node finds where to start from, without searching the whole floor.
        *_, first = self._filtered(cells, range(node, -1, -1), -moves[:node][::-1])
        beliefs = list(self._filtered(first.cells, range(len(moves) + 1), moves))
        if len(beliefs) <= len(moves):
            return None
        rows, future = [], np.ones_like(beliefs[-1].weights)
        for number in range(len(moves), -1, -1):
            now = beliefs[number]
            rows.append(self._summary(now, now.weights * future))
            if number:
                future = self._retrodicted(beliefs[number - 1], now, future, moves[number - 1])
        return Track(*(np.array(column[::-1]) for column in zip(*rows, strict=True)))

    def _filtered(self, cells: Cells, nodes: Sequence[int], moves: Vectors) -> Iterator[_Belief]:
        prior = self._modes.prior
        belief = self._updated(nodes[0], cells, np.arange(len(prior)), np.tile(prior, (len(cells), 1)))
        yield belief
        for node, move in zip(nodes[1:], moves, strict=True):
            mixed = belief.weights @ self._modes.transitions[belief.modes]
            totals = mixed.sum(axis=0)
            modes = np.union1d(np.flatnonzero(totals > 10 * BEAM * totals.max()), [len(prior) - 1])
            hops, kernels = self._kernels(move, modes)
            if not len(cells := self._lattice.reached(belief.cells, hops)):
                return
            # HOPS is symmetric, so that counting from its end gives the opposite hop.
            mixed = mixed[:, modes] * self._crowding(belief.cells, move, modes)
            weights = self._lattice.gathered(mixed, belief.cells, cells, -1 - hops, kernels)
            yield (belief := self._updated(node, cells, modes, weights))

    def _updated(self, node: int, cells: Cells, modes: Cells, weights: Weights) -> _Belief:
        totals = weights.sum(axis=1)
        kept = np.flatnonzero(totals >= BEAM / 10 * totals.max())
        logs = self._log_likelihood(node, self._lattice.places(cells[kept]))
        evidence = np.exp(np.maximum(logs - logs.max(), -30)).astype(np.float32) * self._lattice.odds(
            cells[kept]
        )
        totals = totals[kept] * evidence
        best = np.argsort(-totals)[: min(MOST_CELLS, np.count_nonzero(totals >= BEAM * totals.max()))]
        weights = weights[kept[best]] * (evidence[best] / totals.sum())[:, None]
        # Subnormal numbers are slow, and a floor keeps the two passes from having nothing in common.
        return _Belief(cells[kept[best]], modes, np.maximum(weights, 1e-18), evidence[best])

    def _retrodicted(self, before: _Belief, now: _Belief, future: Weights, move: complex) -> Weights:
        hops, kernels = self._kernels(move, now.modes)
        ahead = self._lattice.gathered(future * now.evidence[:, None], now.cells, before.cells, hops, kernels)
        ahead *= self._crowding(before.cells, move, now.modes)
        earlier = ahead @ self._modes.transitions[np.ix_(before.modes, now.modes)].T
        scaled: Weights = np.maximum(earlier / max(earlier.max(), np.float32(1e-30)), 1e-18)
        return scaled

    def _kernels(self, move: complex, modes: Cells) -> tuple[Cells, Weights]:
        """The hops that matter, and the probability of each in each mode."""
        factors = self._modes.factors[modes]
        slip = SLIP * np.sqrt(np.clip(abs(move) / NODE_SPACING, 0.4, 1))
        kernels = np.exp(-0.5 * (np.abs(HOPS[:, None] - move * factors) / slip) ** 2)
        kernels[kernels < 0.005] = 0
        kernels[:, factors == 0] = _ASTRAY[:, None]
        hops = np.flatnonzero(kernels.any(axis=1))
        return hops, (kernels[hops] / kernels.sum(axis=0)).astype(np.float32)

    def _crowding(self, cells: Cells, move: complex, modes: Cells) -> Weights:
        """One over the share of moves that are open from each cell, or else halls would beat corridors."""
        ring = np.exp(-0.5 * ((np.abs(HOPS) - abs(move)) / SLIP) ** 2) + 1e-12
        moves = np.column_stack([ring / ring.sum(), _ASTRAY / _ASTRAY.sum()]).astype(np.float32)
        openness = np.maximum(self._lattice.passable(cells) @ moves, LEAST_OPENNESS)
        crowding: Weights = (1 / openness)[:, (self._modes.factors[modes] == 0).astype(int)]
        return crowding

    def _summary(self, belief: _Belief, posterior: Weights) -> tuple[complex, float, float]:
        shares = posterior.astype(float) / posterior.sum(dtype=float)
        weights, places = shares.sum(axis=1), self._lattice.places(belief.cells)
        mean = complex(weights @ places)
        return mean, float(np.sqrt(weights @ np.abs(places - mean) ** 2)), float(shares[:, -1].sum())
