"""Weighted particles. No array is changed in place, so an old cloud stays valid for a rewind."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from indoor_loc.estimate import Array

Vectors = NDArray[np.complex128]
"""Level vectors as x + iy, so that a product rotates them."""
Indices = NDArray[np.intp]

RESAMPLE_BELOW = 0.5
LEAST_SURVIVING = 0.05


@dataclass(frozen=True, eq=False)
class Cloud:
    """Given a particle's path, its scale and offset are Gaussian, so it carries their means and variances."""

    places: Vectors
    heights: Array
    velocities: Vectors
    """Used while there are neither steps nor odometry."""
    scales: Array
    """True distance over reckoned distance."""
    scale_variances: Array
    offsets: Array
    """Heading in the map minus reckoned heading."""
    offset_variances: Array
    log_weights: Array
    """Their total is the cloud's weight against the other hypothesis."""

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def log_mass(self) -> float:
        return log_total(self.log_weights)

    @cached_property
    def weights(self) -> Array:
        return np.exp(self.log_weights - self.log_mass)

    @cached_property
    def gains(self) -> Vectors:
        """Turn a reckoned move into each particle's own."""
        gains: Vectors = self.scales * np.exp(1j * self.offsets)
        return gains

    def with_log_mass(self, log_mass: float) -> "Cloud":
        return replace(self, log_weights=self.log_weights + (log_mass - self.log_mass))

    def weighed(self, log_likelihoods: Array) -> "Cloud":
        """Evidence that would leave only a handful of particles is softened, except for the mass."""
        log_mass = log_total(self.log_weights + log_likelihoods)
        log_likelihoods = np.maximum(log_likelihoods - log_likelihoods.max(), -1e6)
        least = LEAST_SURVIVING * _effective_count(self.log_weights)
        while _effective_count(self.log_weights + log_likelihoods) < least:
            log_likelihoods = 0.7 * log_likelihoods
        return replace(self, log_weights=self.log_weights + log_likelihoods).with_log_mass(log_mass)

    def resampled(self, count: int, random: Generator) -> "Cloud":
        """Unchanged while it has `count` particles and their weights are even enough."""
        if len(self) == count and _effective_count(self.log_weights) > RESAMPLE_BELOW * count:
            return self
        chosen = systematic(self.log_weights, count, random)
        drawn = {field.name: getattr(self, field.name)[chosen] for field in fields(self)}
        return Cloud(**drawn | {"log_weights": np.full(count, self.log_mass - math.log(count))})


def systematic(log_weights: Array, count: int, random: Generator) -> Indices:
    """Draws indices in proportion to their weights, with one random number for all."""
    totals = np.exp(log_weights - log_weights.max()).cumsum()
    marks = (np.arange(count) + random.random()) * (totals[-1] / count)
    return np.asarray(np.searchsorted(totals[:-1], marks, side="right"))


def log_total(log_weights: Array) -> float:
    top = float(log_weights.max())
    return top + math.log(np.exp(log_weights - top).sum())


def points(vectors: Vectors) -> Array:
    """Complex vectors as N x 2 real coordinates."""
    return np.ascontiguousarray(vectors).view(np.float64).reshape(-1, 2)


def scatter(count: int, random: Generator) -> Vectors:
    """Standard normal on each axis."""
    return random.standard_normal(2 * count).view(np.complex128)


def _effective_count(log_weights: Array) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))
