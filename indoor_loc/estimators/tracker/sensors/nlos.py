"""How much too long a radio path may be: nothing in line of sight, or else a long tail on one side only."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import LEARNING, RadioErrors
from indoor_loc.estimators.tracker.update import Mixture

# The tail as Gaussians, in units of the typical excess: each twice as far out. Their sum falls smoothly.
LADDER = 2.0 ** np.arange(6)
LADDER_WEIGHTS = 0.8 ** np.arange(6) / sum(0.8 ** np.arange(6))
LADDER_WIDTH = 0.4
WILD_SIGMA = 20.0
TYPICAL_LENGTH = 10.0

_RUNGS, _SHARES = np.append(0.0, LADDER), np.append(-1.0, LADDER_WEIGHTS)


def link_prior(errors: RadioErrors, lengths: Array, variance: Array | float, nlos_share: float) -> Mixture:
    """Of the bias of links this long, given its `variance` in line of sight."""
    blocked = 1 - (1 - nlos_share) * np.exp(lengths / -errors.clear_distance)
    weights = np.multiply.outer(_SHARES, blocked)
    weights[0] += 1.0
    means = np.multiply.outer(_RUNGS, errors.excess + errors.excess_per_metre * lengths)
    return Mixture(weights, means, (LADDER_WIDTH * means) ** 2 + variance)


def with_wild(mixture: Mixture) -> Mixture:
    """With a last component for readings that mean nothing."""
    extra = LEARNING.wild_share, 0.0, WILD_SIGMA**2
    figures = np.empty((3, len(mixture.weights) + 1, *mixture.weights.shape[1:]))
    for figure, own, value in zip(figures, mixture, extra, strict=True):
        figure[:-1], figure[-1] = own, value
    return Mixture(*figures)


class Spikes:
    """The error of one range on top of its link's bias: white noise, or a longer path just this once."""

    def __init__(self, errors: RadioErrors) -> None:
        self._errors = replace(errors, clear_distance=2 * errors.clear_distance)
        self._by_length = errors.clear_distance < math.inf
        self._usual = with_wild(_coarse(errors, errors.spike_share))
        self.components = None if self._by_length else np.hstack(self._usual).tolist()
        """Each a weight, a mean and a variance without the noise, unless they depend on the length."""

    def mixture(self, noise: Array, lengths: Array) -> Mixture:
        if self._by_length:
            return with_wild(link_prior(self._errors, lengths, noise, self._errors.spike_share))
        weights, means, variances = self._usual
        return Mixture(weights, means, variances + noise)


@cache
def two_sided(errors: RadioErrors, share: float) -> Mixture:
    """The spikes of a difference of two paths, without its white noise."""
    weights, means, variances = _coarse(replace(errors, clear_distance=math.inf), share)
    return with_wild(Mixture(weights, 0 * means, variances + means * means))


@cache
def _coarse(errors: RadioErrors, share: float) -> Mixture:
    """At a typical length, with each two rungs merged into one, since this is evaluated for every reading."""
    weights, means, variances = link_prior(errors, np.array([TYPICAL_LENGTH]), 0.0, share)
    starts = [0, *range(1, len(weights), 2)]
    total, first, second = (np.add.reduceat(weights * m, starts) for m in (1, means, variances + means**2))
    return Mixture(total, first / total, second / total - (first / total) ** 2)
