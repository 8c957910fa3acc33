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
        """Of the noises that drive time and frequency."""
        return self.white / 2, 2 * math.pi**2 * self.walk

    def covariance(self, elapsed: Array) -> Array:
        """Of the errors at these times since the clock was set."""
        early, late = np.minimum.outer(elapsed, elapsed), np.maximum.outer(elapsed, elapsed)
        time, frequency = self.densities
        return np.asarray(time * early + frequency * early**2 * (late / 2 - early / 6))

    def errors(self, elapsed: Array, rng: np.random.Generator) -> Array:
        """At increasing times since the clock was set."""
        steps, (time, frequency) = np.diff(elapsed, prepend=0.0), self.densities
        kicks = rng.normal(0.0, np.sqrt(frequency * steps))
        within = rng.normal(0.0, np.sqrt(time * steps + frequency * steps**3 / 12))
        return np.cumsum((np.cumsum(kicks) - kicks / 2) * steps + within)


OSCILLATORS = {"tcxo": Oscillator(2e-19, 2e-20), "ocxo": Oscillator(2e-25, 6e-25)}
"""Typical temperature-compensated and oven-controlled crystals."""


@dataclass(frozen=True)
class DynamicClock:
    """Maghdid's model, as his program has it: at each millisecond, the slowest of five noises then due.

    It takes Allan variances for amplitudes, so it serves to rerun the thesis and describes no real clock.
    """

    crystal: bool = True
    """Otherwise the "quartz" of a GNSS receiver, which has no white frequency noise."""
    cut_off: float = 1000.0

    def errors(self, elapsed: Array, rng: np.random.Generator) -> Array:
        due = np.round(elapsed * 1000).astype(int)
        ticks = np.arange(1, due.max() + 1)
        tau, draws = ticks / 1000 + 1, rng.normal(size=len(ticks))
        phase = np.abs(draws) / (math.tau * tau) ** 2
        noises = (
            (ticks % 1000 == 0, draws * 2 * math.pi**2 * 7e-14 * tau / 3),
            (ticks % 100 == 0, draws * 2 * math.log(2) * 5e-11),
            ((ticks % 20 == 0) & self.crystal, -np.abs(draws) * 1e-12 / (2 * tau)),
            (ticks % 10 == 0, phase * 3e-12 * (1.038 + 3 * np.log(math.tau * self.cut_off * tau))),
        )
        terms = np.select([n[0] for n in noises], [n[1] for n in noises], phase * 3 * 3e-14 * self.cut_off)
        return np.asarray(np.concatenate(([0.0], np.cumsum(10 * math.pi * terms)))[due])


@dataclass(frozen=True)
class StaticClock:
    """The model that Maghdid compares with: ageing of 10 ppm a year, and a rectified jitter."""

    def errors(self, elapsed: Array, rng: np.random.Generator) -> Array:
        return 0.5 * 3.17e-13 * elapsed**2 + 1e-8 * np.minimum(np.abs(rng.normal(size=len(elapsed))), 3.0)
