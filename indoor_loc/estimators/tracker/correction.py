"""The Kalman correction, for readings whose errors are mixtures of Gaussians."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.state import State

MAX_PASSES = 4
EVIDENCE_PER_NOVELTY = 4.0
"""Readings of one source close in time share errors that no model holds, so they count for less."""
MIN_CURVATURE_SHARE = 0.7
"""A reading torn between two explanations has almost no curvature, and would pull without limit."""
_FLOOR = 1e-9
"""Density of an absurd reading. It is the same under every hypothesis, so such a reading decides nothing."""
_NEXT_TO_ZERO = 1e-15


class Mixture(NamedTuple):
    """Error distributions, a column a reading. Row 0 is for a good reading, the rest for outliers."""

    weights: Array
    means: Array
    variances: Array

    def beside(self, other: "Mixture") -> "Mixture":
        return Mixture(*(np.concatenate(pair, axis=1) for pair in zip(self, other, strict=True)))

    def log_density(self, errors: Array, extra_variance: Array) -> Array:
        """Summed over the readings, which are the last axis of `errors`."""
        total = np.full(errors.shape, _FLOOR)
        for weights, means, variances in zip(*self, strict=True):
            gaps, precisions = errors - means, 1 / (variances + extra_variance)
            total += weights * np.sqrt(precisions / math.tau) * np.exp(-0.5 * precisions * gaps * gaps)
        return np.asarray(np.log(total).sum(-1))


class Fit(NamedTuple):
    """How each reading compares with what the state and all the other readings predict."""

    errors: Array
    variances: Array
    """Of `errors`, for a good reading."""
    good: Array
    """Probability that the reading is good."""
    log_likelihood: float

    def part(self, rows: slice | NDArray[np.bool_]) -> "Fit":
        return Fit(self.errors[rows], self.variances[rows], self.good[rows], self.log_likelihood)


@cache
def ones(count: int) -> Array:
    """A product with these sums in half the time of `sum`."""
    return np.ones(count)


def correct(state: State, residuals: Array, jacobian: Array, mixture: Mixture, novelty: Array) -> Fit:
    """Apply readings together, each as the Gaussian that has the same effect as its mixture.

    That Gaussian depends on what is predicted for the reading. While the state is too vague to tell an
    outlier by itself, the other readings join in the prediction (expectation propagation).

    An outlier's cause, such as a wall, outlasts many readings. `novelty` is the share of an independent
    sample that each would be, and an outlier pulls only by that share.
    """
    if len(residuals) == 1:
        return _correct_by_one(state, residuals, jacobian, mixture, novelty.item())
    return _correct_by_many(state, residuals, jacobian, mixture, novelty)


def _correct_by_many(
    state: State, residuals: Array, jacobian: Array, mixture: Mixture, novelty: Array
) -> Fit:
    weights, means, variances = mixture
    summed, least_noise = ones(len(weights)).dot, 0.5 * variances[0]
    cross = jacobian.dot(state.covariance)
    prior = cross.dot(jacobian.T)
    errors, spread = residuals, abs(prior.diagonal())
    vague = max((spread / least_noise).tolist()) > 4.0
    for passes_left in reversed(range(MAX_PASSES if vague else 1)):
        gaps, widths = errors - means, variances + spread
        pulls = gaps / widths
        densities = weights / np.sqrt(widths) * np.exp(-0.5 * gaps * pulls)
        total = summed(densities) + _FLOOR
        shares = densities * (novelty / total)
        shares[0] = good = densities[0] / total
        shared_pulls = shares * pulls
        pull, precision = summed(shared_pulls), summed(shares / widths) + 1e-12
        doubt = summed(shared_pulls * pulls) - pull * pull
        curvature = np.maximum(precision - doubt, MIN_CURVATURE_SHARE * precision)
        noise = np.maximum(np.reciprocal(curvature) - spread, least_noise)
        shift = pull / curvature
        targets = residuals - errors + shift if vague else shift
        whiten = _whitening(prior.copy() if passes_left else prior, noise)
        white = whiten.dot(targets)
        if passes_left:
            left_out = np.reciprocal(ones(len(whiten)).dot(whiten * whiten))
            errors = residuals - targets + white.dot(whiten) * left_out
            spread = np.maximum(left_out - noise, 0.0)
    state.correct(white, whiten.dot(cross))
    scales = np.log(total * whiten.diagonal() / np.sqrt(curvature))
    log_likelihood = sum(scales.tolist()) + 0.5 * float(pull.dot(shift) - white.dot(white))
    weight = min(1.0, EVIDENCE_PER_NOVELTY * min(novelty.tolist()))
    return Fit(errors, widths[0], good, log_likelihood * weight)


def _correct_by_one(state: State, residuals: Array, jacobian: Array, mixture: Mixture, novelty: float) -> Fit:
    """The same in floats, which takes a third of the time. Many radios poll one anchor at a time."""
    cross = jacobian.dot(state.covariance)
    error, prior = residuals.item(), cross.dot(jacobian.T).item()
    spread = abs(prior)
    weights, means, variances = (figure.ravel().tolist() for figure in mixture)
    densities: list[float] = []
    pull = precision = power = 0.0
    for weight, mean, variance in zip(weights, means, variances, strict=True):
        gap, width = error - mean, variance + spread
        density = weight / math.sqrt(width) * math.exp(-0.5 * gap * gap / width)
        part = density * (novelty if densities else 1.0) / width
        pull, precision, power = pull + part * gap, precision + part, power + part * gap * gap / width
        densities.append(density)
    total = sum(densities) + _FLOOR
    pull, precision = pull / total, precision / total + 1e-12
    curvature = max(precision - power / total + pull * pull, MIN_CURVATURE_SHARE * precision)
    whole, shift = prior + max(1 / curvature - spread, 0.5 * variances[0]), pull / curvature
    whiten = whole**-0.5 if 0 < whole < math.inf else _NEXT_TO_ZERO
    white = whiten * shift
    state.correct(np.array((white,)), whiten * cross)
    log_likelihood = math.log(total * whiten / math.sqrt(curvature)) + 0.5 * (pull * shift - white * white)
    weight = min(1.0, EVIDENCE_PER_NOVELTY * novelty)
    good = densities[0] / total
    return Fit(residuals, np.array((variances[0] + spread,)), np.array((good,)), log_likelihood * weight)


def correct_gaussian(state: State, residuals: Array, jacobian: Array, variances: Array) -> None:
    """The plain Kalman correction, for constraints that have no outliers."""
    cross = jacobian.dot(state.covariance)
    whiten = _whitening(cross.dot(jacobian.T), variances)
    state.correct(whiten.dot(residuals), whiten.dot(cross))


def _whitening(prior: Array, noise: Array) -> Array:
    """Inverse Cholesky root of `prior`, which it spoils, plus a diagonal of `noise`.

    If rounding has broken that covariance, it is next to zero, and so changes nothing.
    """
    prior.ravel()[:: len(noise) + 1] += noise
    root, failed = lapack.dpotrf(prior.T, True)
    inverse: Array = np.eye(len(noise)) * _NEXT_TO_ZERO if failed else lapack.dtrtri(root, True)[0]
    return inverse
