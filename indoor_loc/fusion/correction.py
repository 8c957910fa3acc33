"""The Kalman correction, for readings whose errors are mixtures of Gaussians."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from indoor_loc.estimate import Array
from indoor_loc.fusion.state import State

MAX_PASSES = 4
EVIDENCE_PER_NOVELTY = 4.0
"""Readings of one source close in time share errors that no model holds, so they count for less."""
MIN_CURVATURE_SHARE = 0.7
"""A reading torn between two explanations has almost no curvature, and would pull without limit."""
_FLOOR = 1e-9
"""Density of an absurd reading. It is the same under every hypothesis, so such a reading decides nothing."""


@dataclass(frozen=True, slots=True)
class Mixture:
    """Error distributions, a row a reading. Column 0 is for a good reading, the rest for outliers."""

    weights: Array
    means: Array
    variances: Array

    def beside(self, other: "Mixture") -> "Mixture":
        pairs = (self.weights, other.weights), (self.means, other.means), (self.variances, other.variances)
        return Mixture(*(np.concatenate(pair) for pair in pairs))

    def log_density(self, errors: Array, extra_variance: Array) -> Array:
        """Summed over the readings, for each row of `errors`."""
        variances = self.variances + extra_variance[..., None]
        gaps = errors[..., None] - self.means
        densities = self.weights * np.exp(-0.5 * gaps * gaps / variances) / np.sqrt(math.tau * variances)
        total: Array = np.log(densities.sum(-1) + _FLOOR).sum(-1)
        return total


@dataclass(frozen=True, slots=True)
class Fit:
    """How each reading compares with what the state and all the other readings predict."""

    errors: Array
    variances: Array
    """Of `errors`, for a good reading."""
    good: Array
    """Probability that the reading is good."""
    log_likelihood: float

    def part(self, rows: slice | NDArray[np.bool_]) -> "Fit":
        return Fit(self.errors[rows], self.variances[rows], self.good[rows], self.log_likelihood)


def correct(state: State, residuals: Array, jacobian: Array, mixture: Mixture, novelty: Array) -> Fit:
    """Apply readings together, each as the Gaussian that has the same effect as its mixture.

    That Gaussian depends on what is predicted for the reading. While the state is too vague to tell an
    outlier by itself, the other readings join in the prediction (expectation propagation).

    An outlier's cause, such as a wall, outlasts many readings. `novelty` is the share of an independent
    sample that each would be, and an outlier pulls only by that share.
    """
    cross = jacobian @ state.covariance
    prior = cross @ jacobian.T
    spread = np.maximum(prior.diagonal(), 0.0)
    vague = len(residuals) > 1 and (spread > 2 * mixture.variances[:, 0]).any()
    errors = residuals
    for passes_left in reversed(range(MAX_PASSES if vague else 1)):
        gaps = errors[:, None] - mixture.means
        precisions = 1 / (mixture.variances + spread[:, None])
        pulls = gaps * precisions
        densities = mixture.weights * np.sqrt(precisions) * np.exp(-0.5 * gaps * pulls)
        total = densities.sum(1) + _FLOOR
        shares = densities / total[:, None]
        shares[:, 1:] *= novelty[:, None]
        pull = (shares * pulls).sum(1)
        precision = (shares * precisions).sum(1) + 1e-12
        doubt = (shares * pulls * pulls).sum(1) - pull * pull
        curvature = np.maximum(precision - doubt, MIN_CURVATURE_SHARE * precision)
        noise = np.maximum(1 / curvature - spread, 0.5 * mixture.variances[:, 0])
        targets = residuals - errors + pull / curvature
        inverse, log_determinant = _inverted(prior + np.diag(noise))
        gains = inverse @ targets
        if passes_left:
            left_out = 1 / inverse.diagonal()
            errors = residuals - targets + gains * left_out
            spread = np.maximum(left_out - noise, 0.0)
    state.correct(gains @ cross, cross.T @ (inverse @ cross))
    alone = np.log(total * total / curvature).sum() + pull @ (pull / curvature)
    together = log_determinant + gains @ targets
    weight = min(1.0, EVIDENCE_PER_NOVELTY * float(novelty.min()))
    return Fit(errors, 1 / precisions[:, 0], shares[:, 0], 0.5 * float(alone - together) * weight)


def correct_gaussian(state: State, residuals: Array, jacobian: Array, variances: Array) -> None:
    """The plain Kalman correction, for constraints that have no outliers."""
    cross = jacobian @ state.covariance[: jacobian.shape[1]]
    inverse, _ = _inverted(cross[:, : jacobian.shape[1]] @ jacobian.T + np.diag(variances))
    gain = cross.T @ inverse
    state.correct(gain @ residuals, gain @ cross)


def _inverted(matrix: Array) -> tuple[Array, float]:
    """Inverse and log-determinant of a covariance; zeros, which change nothing, if rounding has broken it."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return np.eye(len(matrix)) * 1e-30, 0.0
    inverse_root, _ = lapack.dtrtri(root, lower=True)
    return inverse_root.T @ inverse_root, 2 * float(np.log(root.diagonal()).sum())
