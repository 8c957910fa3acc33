"""How far a free-running clock strays from true time, in seconds, beyond its offset and constant skew."""

import math
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array

SPEED_OF_LIGHT = 299_792_458.0
GNSS_TIME_ERROR = 6e-9
"""The bound on the error of a receiver's time."""


@dataclass(frozen=True)
class Oscillator:
    """White and random-walk frequency noise, by their power-law coefficients h0 and h-2."""

    white: float
    walk: float

    @property
    def densities(self) -> tuple[float, float]:
        """Spectral densities of the noises that drive time and frequency."""
        return self.white / 2, 2 * math.pi**2 * self.walk

    def covariance(self, elapsed: Array) -> Array:
        """The covariance of the clock's errors at these times since the clock was set."""
        early, late = np.minimum.outer(elapsed, elapsed), np.maximum.outer(elapsed, elapsed)
        time, frequency = self.densities
        return np.asarray(time * early + frequency * early**2 * (late / 2 - early / 6))

    def errors(self, elapsed: Array, rng: np.random.Generator) -> Array:
        """A random draw of the clock's errors, at increasing times since the clock was set."""
        steps, (time, frequency) = np.diff(elapsed, prepend=0.0), self.densities
        kicks = rng.normal(0.0, np.sqrt(frequency * steps))
        within = rng.normal(0.0, np.sqrt(time * steps + frequency * steps**3 / 12))
        return np.cumsum((np.cumsum(kicks) - kicks / 2) * steps + within)


OSCILLATORS = {"tcxo": Oscillator(2e-19, 2e-20), "ocxo": Oscillator(2e-25, 6e-25)}
"""Typical temperature-compensated and oven-controlled crystals."""
