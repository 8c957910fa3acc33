"""The robust Kalman update, for readings whose errors are mixtures of Gaussians. Every sensor uses it."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core.linear_algebra import lapack
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.state import State

MAX_PASSES = 4
MIN_CURVATURE_SHARE = 0.7
"""A reading torn between two explanations has almost no curvature, and would pull without limit."""
_FLOOR = 1e-9
"""Density of an absurd reading. It is the same under every hypothesis, so such a reading decides nothing."""


class Mixture(NamedTuple):
    """Error distributions, a column a reading. Row 0 is for an inlier, the rest for outliers."""

    weights: Array
    means: Array
    variances: Array

    def log_density(self, errors: Array, extra_variance: Array) -> Array:
        """Summed over the readings, which are the last axis of `errors`."""
        total = np.full(errors.shape, _FLOOR)
        for weights, means, variances in zip(*self, strict=True):
            offsets, precisions = errors - means, 1 / (variances + extra_variance)
            total += weights * np.sqrt(precisions / math.tau) * np.exp(-0.5 * precisions * offsets * offsets)
        return np.asarray(np.log(total).sum(-1))


class Fit(NamedTuple):
    """How each reading compares with what the state and all the other readings predict."""

    innovations: Array
    variances: Array
    """Of `innovations`, for an inlier."""
    inliers: Array
    """Probability that each reading is one."""
    log_likelihood: float

    @classmethod
    def of_one(cls, innovation: float, variance: float, inlier: float, log_likelihood: float) -> "Fit":
        return cls(np.array((innovation,)), np.array((variance,)), np.array((inlier,)), log_likelihood)

    def part(self, rows: slice | NDArray[np.bool_]) -> "Fit":
        return Fit(self.innovations[rows], self.variances[rows], self.inliers[rows], self.log_likelihood)


@cache
def ones(count: int) -> Array:
    """A product with these sums in half the time of `sum`."""
    return np.ones(count)


def robust_update(
    state: State, innovations: Array, jacobian: Array, mixture: Mixture, tempering: float = 1.0
) -> Fit:
    """Apply readings together, each as the Gaussian that has the same effect as its mixture.

    That Gaussian depends on what is predicted for the reading. While the state is too vague to tell an
    outlier by itself, the other readings join in the prediction (expectation propagation; Minka, 2001).

    Where the cause of an outlier outlasts many readings, an outlier pulls only by the share `tempering`.
    """
    if len(innovations) > 1:
        return _update_by_many(state, innovations, jacobian, mixture, tempering)
    components = [*zip(*(figure.ravel().tolist() for figure in mixture), strict=True)]
    return Fit.of_one(*update_by_one(state, innovations.item(), jacobian[0], components, 0.0, tempering))


def _update_by_many(
    state: State, innovations: Array, jacobian: Array, mixture: Mixture, tempering: float
) -> Fit:
    weights, means, variances = mixture
    summed, least_noise = ones(len(weights)).dot, 0.5 * variances[0]
    cross, hph = state.project(jacobian)
    cavity, cavity_variance = innovations, np.maximum(hph.diagonal(), 0.0)
    vague = max((cavity_variance / least_noise).tolist()) > 8.0
    for passes_left in reversed(range(MAX_PASSES if vague else 1)):
        offsets, totals = cavity - means, variances + cavity_variance
        slopes = offsets / totals
        densities = weights / np.sqrt(totals) * np.exp(-0.5 * offsets * slopes)
        density = summed(densities) + _FLOOR
        shares = densities / density
        if tempering != 1.0:
            shares[1:] *= tempering
        shared_slopes = shares * slopes
        slope, precision = summed(shared_slopes), summed(shares / totals) + 1e-12
        disagreement = summed(shared_slopes * slopes) - slope * slope
        curvature = np.maximum(precision - disagreement, MIN_CURVATURE_SHARE * precision)
        noise = np.maximum(np.reciprocal(curvature) - cavity_variance, least_noise)
        shift = slope / curvature
        targets = innovations - cavity + shift if vague else shift
        if (root := _whitening(state, hph.copy() if passes_left else hph, noise)) is None:
            return Fit(cavity, totals[0], shares[0], math.log(_FLOOR) * len(cavity))
        whiten, white = root, root.dot(targets)
        if passes_left:
            left_out = np.reciprocal(ones(len(whiten)).dot(whiten * whiten))
            cavity = innovations - targets + white.dot(whiten) * left_out
            cavity_variance = np.maximum(left_out - noise, 0.0)
    state.update(white, whiten.dot(cross))
    scales = np.log(density * whiten.diagonal() / np.sqrt(curvature))
    log_likelihood = sum(scales.tolist()) + 0.5 * float(slope.dot(shift) - white.dot(white))
    return Fit(cavity, totals[0], shares[0], log_likelihood)


def update_by_one(
    state: State,
    innovation: float,
    row: Array,
    components: Sequence[tuple[float, ...]],
    noise: float,
    tempering: float = 1.0,
) -> tuple[float, float, float, float]:
    """The same in floats, and so are the fields of the `Fit`. Many radios poll one anchor at a time.

    Each of `components` is a weight, a mean and a variance, to which `noise` adds.
    """
    cross, hph = state.project_one(row)
    variance = components[0][2] + noise
    if not -1e-12 <= hph < math.inf:
        state.repair()
        return innovation, variance, 0.0, math.log(_FLOOR)
    usual = density = slope = precision = power = 0.0
    for outlying, (weight, mean, width) in enumerate(components):
        offset, total = innovation - mean, width + noise + hph
        own = weight * total**-0.5 * math.exp(-0.5 * offset * offset / total)
        part, usual = (tempering * own / total, usual) if outlying else (own / total, own)
        density += own
        slope += part * offset
        precision += part
        power += part * offset * offset / total
    density += _FLOOR
    slope, precision = slope / density, precision / density + 1e-12
    curvature = max(precision - power / density + slope * slope, MIN_CURVATURE_SHARE * precision)
    applied, shift = 1 / max(1 / curvature, hph + 0.5 * variance), slope / curvature
    state.update_by_one(cross, applied, shift)
    scale = density * math.sqrt(applied / curvature)
    log_likelihood = math.log(scale) + 0.5 * shift * (slope - applied * shift)
    return innovation, variance + hph, usual / density, log_likelihood


def whitened(state: State, innovations: Array, jacobian: Array, variances: Array) -> tuple[Array, Array]:
    """What `State.update` takes, for Gaussian readings."""
    cross, hph = state.project(jacobian)
    if (whiten := _whitening(state, hph, variances)) is None:
        return 0 * innovations, 0 * cross
    return whiten.dot(innovations), whiten.dot(cross)


def _whitening(state: State, hph: Array, noise: Array) -> Array | None:
    """Inverse Cholesky root of HPH', which it spoils, plus a diagonal of `noise`. None if there is none."""
    hph.ravel()[:: len(noise) + 1] += noise
    root, failed = lapack.dpotrf(hph.T, True)
    if failed:
        state.repair()
        return None
    inverse: Array = lapack.dtrtri(root, True)[0]
    return inverse
