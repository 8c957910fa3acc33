"""Beams that are not Lambertian. Each gives the intensity, relative to the gain, by angle off the axis."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from indoor_loc.estimate import Array

_TABLE_SIZE = 513
_RING_STEPS = np.linspace(0.0, 1.0, _TABLE_SIZE)


def order_of(half_angle: float) -> float:
    """The Lambertian order of a beam that falls to half its intensity at `half_angle`."""
    return -math.log(2) / math.log(math.cos(half_angle))


@dataclass(frozen=True)
class Exponential:
    """Kim et al. (2013): the intensity halves at `half_angle`, and `shape` 2 is a Gaussian."""

    half_angle: float
    shape: float

    def intensity(self, cosines: Array, order: float) -> Array:
        return np.asarray(np.exp2(-((np.arccos(cosines) / self.half_angle) ** self.shape)))


@dataclass(frozen=True)
class Halo:
    """A bright ring between two angles, as in Meunier's Halo-Lens Compensation.

    In the ring, an aimed receiver is further off than the Lambertian law says, by a skewed bump.
    `amplitude` is the bump's size over the lamp's height, so that one halo serves every height.
    """

    inner: float
    outer: float
    amplitude: float
    skew: float = 0.0
    """Between -1 and 1. Positive moves the peak towards the inner edge."""

    def intensity(self, cosines: Array, order: float) -> Array:
        true_cosines, boosts = _ring_table(self, order)
        return np.asarray(cosines**order * np.interp(cosines, true_cosines, boosts))


@dataclass(frozen=True)
class Profile:
    """A learnt beam: the Lambertian one times a smooth factor, which holds its last value further out."""

    angles: tuple[float, ...]
    factors: tuple[float, ...]

    def intensity(self, cosines: Array, order: float) -> Array:
        angles, factors = _profile_table(self)
        return np.asarray(cosines**order * np.interp(np.arccos(cosines), angles, factors))


Beam = Exponential | Halo | Profile


@lru_cache(maxsize=1024)
def _ring_table(halo: Halo, order: float) -> tuple[Array, Array]:
    """The published law gives range from RSS, so it is tabulated to be read the other way."""
    exponent = order + 2
    inner, outer = math.cos(halo.inner) ** exponent, math.cos(halo.outer) ** exponent
    levels = inner + (outer - inner) * _RING_STEPS
    sines, cosines = np.sin(np.pi * _RING_STEPS), np.cos(np.pi * _RING_STEPS)
    bump = np.arctan2(halo.skew * sines, 1 - halo.skew * cosines) / halo.skew if halo.skew else sines
    ranges = levels ** (-1 / exponent) + halo.amplitude * bump
    # A bump that overshoots an edge would give two levels at one angle.
    ranges = np.maximum.accumulate(np.clip(ranges, ranges[0], ranges[-1]))
    boosts = levels * ranges**exponent
    return 1 / ranges[::-1], boosts[::-1].copy()


@lru_cache(maxsize=1024)
def _profile_table(profile: Profile) -> tuple[Array, Array]:
    from scipy.interpolate import CubicSpline  # It would double the time of every start.

    angles = np.linspace(profile.angles[0], profile.angles[-1], _TABLE_SIZE)
    return angles, np.exp(CubicSpline(profile.angles, np.log(profile.factors), bc_type="natural")(angles))
