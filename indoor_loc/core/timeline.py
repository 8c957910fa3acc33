"""Sorts readings into fixed steps of time, and rewinds for those that come late."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, Literal, Protocol, TypeVar

from indoor_loc.core.screening import MAX_STAMP
from indoor_loc.errors import InputError
from indoor_loc.measurements import Measurement

MIN_RATE, MAX_RATE = 0.01, 1000.0
MIN_STEP_RATE = 20.0
MAX_LATENESS = 1.0
"""Seconds behind the last step up to which a reading is still used."""


class Listening(Protocol):
    @property
    def last_input(self) -> float:
        """Minus infinity while idle: before the first reading, and after giving up on a long silence."""


Belief = TypeVar("Belief", bound=Listening)


class StepClock:
    """Step k ends at k / `step_rate`. Poses are stamped with the multiples of 1 / `pose_rate`."""

    def __init__(self, pose_rate: float) -> None:
        if not MIN_RATE <= pose_rate <= MAX_RATE:
            raise InputError(f"rate must be from {MIN_RATE:g} to {MAX_RATE:g} Hz, not {pose_rate:g}")
        self.steps_per_pose = math.ceil(MIN_STEP_RATE / pose_rate)
        self.step_rate = pose_rate * self.steps_per_pose

    def step_of(self, stamp: float) -> int:
        step = math.ceil(stamp * self.step_rate)
        # The product is rounded, and a stamp on the grid must land in the step that ends with it.
        return step - ((step - 1) / self.step_rate >= stamp) + (step / self.step_rate < stamp)


class Timeline(Generic[Belief]):
    def __init__(
        self, grid: StepClock, first: Belief, advance: Callable[[Belief, int, Iterable[Measurement]], Belief]
    ) -> None:
        """`advance` gives the belief after a step, and leaves the one that it is given as it was."""
        self._grid, self._advance = grid, advance
        self._readings: defaultdict[int, dict[Measurement, None]] = defaultdict(dict)
        self._before: dict[int, Belief] = {}
        self._depth = math.ceil(MAX_LATENESS * grid.step_rate) + 2
        self._stale_from: int | None = None
        self._last_bin = 0.0, 0.0, 0
        self.belief = first
        self.step: int | None = None
        """The last step taken."""

    @property
    def now(self) -> float:
        return (self.step or 0) / self._grid.step_rate

    def until(self, stamp: float) -> Iterator[tuple[Belief, bool]]:
        """Takes the steps that end by `stamp`. Gives the belief after each, and whether a pose is due."""
        stamp = min(stamp, MAX_STAMP)
        last = self._grid.step_of(stamp)
        last -= last / self._grid.step_rate > stamp
        while (step := self._next_step(last)) <= last:
            if self._stale_from is not None:
                self._redo(self._stale_from)
            self._take(step)
            self._forget(step)
            self.step = step
            yield self.belief, step % self._grid.steps_per_pose == 0

    def add(self, reading: Measurement) -> Literal["late", "duplicate"] | None:
        """Says why, if the reading is refused."""
        start, end, step = self._last_bin
        if not start < reading.stamp <= end:
            step = self._grid.step_of(reading.stamp)
            self._last_bin = (step - 1) / self._grid.step_rate, step / self._grid.step_rate, step
        past = self.step is not None and step <= self.step
        if self.step is not None and step <= self.step - self._depth:
            return "late"
        readings = self._readings[step]
        count = len(readings)
        readings[reading] = None
        if len(readings) == count:
            return "duplicate"
        if past and (self._stale_from is None or step < self._stale_from):
            self._stale_from = step
        return None

    def _next_step(self, last: int) -> int:
        """While the belief is idle, empty steps change nothing and are skipped, but never past `last`."""
        following = None if self.step is None else self.step + 1
        idle = self.belief.last_input == -math.inf and self._stale_from is None
        if following is not None and (not idle or following > last):
            return following
        return min([last, *(step for step in self._readings if following is None or step >= following)])

    def _redo(self, first: int) -> None:
        redone = range(first, (self.step or 0) + 1)
        self.belief = next(self._before[old] for old in redone if old in self._before)
        for old in redone:
            self._take(old)
        self._stale_from = None

    def _forget(self, step: int) -> None:
        """What is too far behind this step to be taken again."""
        oldest = step - self._depth
        for old in (
            (oldest,)
            if self.step == step - 1
            else [s for s in {*self._before, *self._readings} if s <= oldest]
        ):
            self._before.pop(old, None)
            self._readings.pop(old, None)

    def _take(self, step: int) -> None:
        self._before[step] = self.belief
        self.belief = self._advance(self.belief, step, self._readings.get(step, ()))
