"""Sorts readings into fixed steps of time, and rewinds for those that come late."""

import math
from collections.abc import Callable, Iterable
from typing import Generic, Literal, TypeVar

from indoor_loc.measurements import Measurement

Belief = TypeVar("Belief")

MAX_LATENESS = 1.0
"""Seconds behind the last step up to which a reading is still used."""


class Timeline(Generic[Belief]):
    """Step k takes the readings stamped in ((k - 1) / rate, k / rate]."""

    def __init__(
        self, rate: float, first: Belief, advance: Callable[[Belief, int, Iterable[Measurement]], Belief]
    ) -> None:
        """`advance` gives the belief after a step, and leaves the one that it is given as it was."""
        self._rate, self._advance = rate, advance
        self._readings: dict[int, dict[Measurement, None]] = {}
        self._before: dict[int, Belief] = {}
        self._depth = math.ceil(MAX_LATENESS * rate) + 2
        self._stale_from: int | None = None
        self.belief = first
        self.step: int | None = None
        """The last step taken."""

    def step_of(self, stamp: float) -> int:
        step = math.ceil(stamp * self._rate)
        # The product is rounded, and a stamp on the grid must land in the step that ends with it.
        return step - ((step - 1) / self._rate >= stamp) + (step / self._rate < stamp)

    def next_step(self, last: int, idle: bool) -> int:
        """While the belief is `idle`, empty steps change nothing and are skipped, but never past `last`."""
        following = None if self.step is None else self.step + 1
        if following is not None and (not idle or following > last or self._stale_from is not None):
            return following
        return min([last, *(step for step in self._readings if following is None or step >= following)])

    def add(self, reading: Measurement) -> Literal["late", "duplicate"] | None:
        """Says why, if the reading is refused."""
        step = self.step_of(reading.stamp)
        past = self.step is not None and step <= self.step
        if self.step is not None and step <= self.step - self._depth:
            return "late"
        readings = self._readings.setdefault(step, {})
        count = len(readings)
        readings[reading] = None
        if len(readings) == count:
            return "duplicate"
        if past and (self._stale_from is None or step < self._stale_from):
            self._stale_from = step
        return None

    def take(self, step: int) -> Belief:
        """Take a step after the last. Those in between, which must have no readings, are left out."""
        if self._stale_from is not None and self.step is not None:
            redone = range(self._stale_from, self.step + 1)
            self.belief = next(self._before[old] for old in redone if old in self._before)
            for old in redone:
                self._take(old)
            self._stale_from = None
        self._take(step)
        if self.step == step - 1:
            self._before.pop(step - self._depth, None)
            self._readings.pop(step - self._depth, None)
        else:
            self._before = {old: b for old, b in self._before.items() if old > step - self._depth}
            self._readings = {old: r for old, r in self._readings.items() if old > step - self._depth}
        self.step = step
        return self.belief

    def _take(self, step: int) -> None:
        self._before[step] = self.belief
        self.belief = self._advance(self.belief, step, self._readings.get(step, ()))
