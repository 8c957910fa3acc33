"""From a stream of ADC samples to epochs of light readings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from indoor_loc.devices.photodiode.clock import ClockSearch
from indoor_loc.devices.photodiode.plan import TonePlan
from indoor_loc.devices.photodiode.samples import UNBOUNDED
from indoor_loc.devices.photodiode.separation import Level, Separator
from indoor_loc.devices.photodiode.slots import SlotSeparator
from indoor_loc.devices.photodiode.tones import ToneSeparator
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Light

DETECTION = 3.0
"""Sigmas under which a level may be noise alone."""
CLOCK_SPAN = 0.5
"""Least seconds of samples from which the clock is judged."""
RETUNE = 0.03
"""Cycles over a window by which the highest line may be off before the separator is tuned again."""
SMALLEST_SIGMA = 1e-9


@dataclass(frozen=True)
class Sampling:
    sample_rate: float
    rate: float = 20.0
    """Epochs a second at most. Closely spaced tones need longer windows, and so give fewer."""
    slot_duration: float = 0.001
    rails: tuple[float, float] = UNBOUNDED
    """The ADC's limits: the count on the dark side, then on the bright side."""

    def __post_init__(self) -> None:
        limits = {"sample_rate": (100, 2e6), "rate": (2, 200), "slot_duration": (1e-6, 1)}
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} must be from {low:g} to {high:g}, not {getattr(self, name):g}")


class Demodulator:
    """Windows overlap by half. A stamp is the middle of its window, in seconds from the first sample."""

    def __init__(self, luminaires: Mapping[str, Luminaire], sampling: Sampling, floor: float = 0.0) -> None:
        self._sampling, self._floor = sampling, floor
        self._separator = _separator(luminaires, sampling)
        length = self._separator.length
        span = max(2 * length, round(CLOCK_SPAN * sampling.sample_rate))
        self._clock = ClockSearch(self._separator.lines, sampling.sample_rate, span)
        self.warnings = self._separator.warnings
        self.rate = sampling.sample_rate / (length // 2)
        self._stretch = self._tuned = 1.0
        self._pending = np.empty(0)
        self._heard = np.empty(0)
        """The latest samples before the pending ones, from which the clock will next be judged."""
        self._begin: float | None = None
        """Time of the first pending sample; None until the clock has been judged."""

    @property
    def clock_error(self) -> float:
        """Relative amount by which the ADC samples faster than `sample_rate`."""
        return 1 / self._stretch - 1

    @property
    def elapsed(self) -> float:
        """Time of the newest sample."""
        return (self._begin or 0.0) + self._seconds(len(self._pending) - 1)

    def feed(self, samples: Array) -> list[list[Light]]:
        self._pending = np.concatenate([self._pending, samples])
        if self._begin is None:
            if len(self._pending) < self._clock.length:
                return []
            self._judge_clock(self._pending[: self._clock.length])
            self._begin = 0.0
        length, epochs = self._separator.length, []
        while len(self._pending) >= length:
            epochs.append(self._epoch(self._pending[:length], self._begin + self._seconds((length - 1) / 2)))
            spent, self._pending = np.split(self._pending, [length // 2])
            self._begin += self._seconds(len(spent))
            self._heard = np.concatenate([self._heard, spent])
            if len(self._heard) >= self._clock.length:
                self._judge_clock(self._heard[-self._clock.length :])
                self._heard = np.empty(0)
        return epochs

    def _epoch(self, window: Array, stamp: float) -> list[Light]:
        dark, bright = self._sampling.rails
        clipped = (window <= min(dark, bright)) | (window >= max(dark, bright))
        levels = self._separator.levels(window if dark < bright else -window, clipped)
        return [_reading(stamp, level, self._floor) for level in levels]

    def _judge_clock(self, samples: Array) -> None:
        self._stretch = self._clock.stretch(samples) or self._stretch
        cycles = self._separator.lines.max() * self._seconds(self._separator.length)
        if abs(self._stretch - self._tuned) * cycles > RETUNE:
            self._separator.tune(self._stretch)
            self._tuned = self._stretch

    def _seconds(self, samples: float) -> float:
        return samples * self._stretch / self._sampling.sample_rate


def _reading(stamp: float, level: Level, floor: float) -> Light:
    sigma = max(level.sigma, SMALLEST_SIGMA)
    if level.saturated:
        return Light(stamp, level.name, level.value, sigma, saturated=True)
    limit = max(floor, DETECTION * sigma)
    return Light(stamp, level.name, max(level.value, limit), sigma, weak=level.value <= limit)


def _separator(luminaires: Mapping[str, Luminaire], sampling: Sampling) -> Separator:
    window = max(2 / sampling.rate, 64 / sampling.sample_rate)
    if any(lamp.slot is not None for lamp in luminaires.values()):
        return SlotSeparator(luminaires, sampling.sample_rate, sampling.slot_duration, window)
    return ToneSeparator(TonePlan(luminaires, sampling.sample_rate), window)
