"""What a method remembers of one anchor's ranges, and the range that it gives at the time of a fix."""

from collections import deque
from typing import Protocol

from indoor_loc.estimators.snapshot.layout import Ranged
from indoor_loc.estimators.snapshot.priors import GATE, MAX_GAP, Agility
from indoor_loc.published.range_filter import Distance, RangeFilter

AVERAGING_WINDOW = 1.0
MAX_AVERAGED = 1000
MAX_REACH = 2.0
"""Extrapolation goes at most this many of its own intervals ahead."""
MAX_SKIPPED = 2


class History(Protocol):
    def add(self, reading: Ranged) -> None: ...

    def at(self, stamp: float) -> tuple[float, float]:
        """A range for `stamp`, and the variance of its error, bias aside."""


class Latest:
    def __init__(self, first: Ranged, agility: Agility) -> None:
        self._latest, self._agility = first, agility

    def add(self, reading: Ranged) -> None:
        self._latest = reading

    def at(self, stamp: float) -> tuple[float, float]:
        latest = self._latest
        return latest.distance, latest.noise_variance + self._agility.staleness(stamp - latest.stamp)


def extrapolate(previous: Distance, latest: Distance, reach: float) -> Distance:
    return latest + (latest - previous) * reach


class Extrapolated(Latest):
    """The straight line through the last two ranges."""

    _previous: Ranged | None = None

    def add(self, reading: Ranged) -> None:
        self._previous, self._latest = self._latest, reading

    def at(self, stamp: float) -> tuple[float, float]:
        previous, latest = self._previous, self._latest
        age = stamp - latest.stamp
        if previous is None or not age / MAX_REACH < (interval := latest.stamp - previous.stamp) < MAX_GAP:
            return super().at(stamp)
        reach = age / interval
        noise = latest.noise_variance * ((1 + reach) ** 2 + reach**2)
        manoeuvre = self._agility.acceleration_density * age**2 * (age + interval) / 3
        return extrapolate(previous.distance, latest.distance, reach), noise + manoeuvre


class Averaged:
    """The plain mean over the last second."""

    def __init__(self, first: Ranged, agility: Agility) -> None:
        self._window, self._agility = deque([first], maxlen=MAX_AVERAGED), agility

    def add(self, reading: Ranged) -> None:
        self._window.append(reading)
        while reading.stamp - self._window[0].stamp > AVERAGING_WINDOW:
            self._window.popleft()

    def at(self, stamp: float) -> tuple[float, float]:
        window, count = self._window, len(self._window)
        lag = self._agility.staleness(stamp - (window[0].stamp + window[-1].stamp) / 2)
        return sum(r.distance for r in window) / count, window[-1].noise_variance / count + lag


class Filtered:
    """A range filter that skips outliers, and starts afresh after a gap or a run of them."""

    def __init__(self, first: Ranged, agility: Agility, accelerating: bool = False) -> None:
        self._model = agility.jerk_density if accelerating else agility.acceleration_density, accelerating
        self._start(first)

    def _start(self, reading: Ranged) -> None:
        self._filter = RangeFilter(reading.stamp, reading.distance, reading.noise_variance, *self._model)
        self._skipped = 0

    def add(self, reading: Ranged) -> None:
        expected, variance = self._filter.at(reading.stamp)
        variance += reading.noise_variance + reading.bias_variance
        agrees = (reading.distance - expected) ** 2 <= GATE**2 * variance
        if reading.stamp - self._filter.stamp > MAX_GAP or (not agrees and self._skipped >= MAX_SKIPPED):
            self._start(reading)
        elif agrees:
            self._filter.update(reading.stamp, reading.distance, reading.noise_variance)
            self._skipped = 0
        else:
            self._skipped += 1

    def at(self, stamp: float) -> tuple[float, float]:
        return self._filter.at(stamp)
