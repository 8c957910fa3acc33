"""Maghdid's dynamic and static models of a clock's error, in seconds."""

import math
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array


@dataclass(frozen=True)
class DynamicClock:
    """Maghdid's model, as his program has it: at each millisecond, the slowest of five noises then due.

    It takes Allan variances for amplitudes, so it serves to rerun the thesis and describes no real clock.
    """

    crystal: bool = True
    """Otherwise the "quartz" of a GNSS receiver, which has no white frequency noise."""
    cut_off: float = 1000.0
    """Of the phase noises, in Hz. The thesis gives none, so this is the rate at which the clock ticks."""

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
