"""The base of every estimator that gives at most one pose per time stamp."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right, insort
from collections.abc import Iterable, Sequence

from indoor_loc.core.screening import Screen
from indoor_loc.core.source_activity import heard_in
from indoor_loc.estimate import Estimate, Phase, SourceStatus, Status
from indoor_loc.measurements import Measurement
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_QUEUED = 100_000
PATIENCE = 2.0
"""Seconds without a fix after which the phase is no longer "tracking"."""


class EpochEstimator(ABC):
    """Screens and queues readings, and hands them to `locate` one stamp at a time, oldest first."""

    def __init__(self, site: Site, robot: Robot, kinds: Iterable[type]) -> None:
        self._screen = Screen(site, robot, kinds)
        self._stamps: list[float] = []
        self._epochs: dict[float, dict[Measurement, None]] = {}  # dicts serve as ordered sets
        self._queued = 0
        self._last_epoch = self._last_fix = self._now = -math.inf
        self._sources: dict[str, SourceStatus] = {}

    @abstractmethod
    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        """The pose at `stamp`, if one is due. The readings are screened and distinct; stamps increase."""

    def add(self, reading: Measurement) -> None:
        if not self._screen.admits(reading):
            return
        if reading.stamp <= self._last_epoch:
            return self._screen.retract("late")
        if (epoch := self._epochs.get(reading.stamp)) is None:
            epoch = self._epochs[reading.stamp] = {}
            insort(self._stamps, reading.stamp)
        elif reading in epoch:
            return self._screen.retract("duplicate")
        epoch[reading] = None
        self._queued += 1
        if self._queued > MAX_QUEUED:
            # The furthest ahead goes, so that a source with a wrong clock cannot crowd out the rest.
            for _ in self._take(self._stamps.pop()):
                self._screen.retract("invalid")

    def poses_until(self, stamp: float) -> list[Estimate]:
        count = bisect_right(self._stamps, stamp)
        due = self._stamps[:count]
        del self._stamps[:count]
        poses = []
        for epoch in due:
            self._last_epoch = epoch
            readings = self._take(epoch)
            self._sources |= heard_in(readings)
            if (pose := self.locate(epoch, readings)) is not None:
                self._last_fix = pose.stamp
                poses.append(pose)
        self._now = max(self._now, stamp)
        return poses

    def status(self) -> Status:
        return self._screen.counted(Status(self._phase(), sources=dict(self._sources)))

    def _phase(self) -> Phase:
        if self._last_fix == -math.inf:
            return "waiting"
        if self._now - self._last_fix <= PATIENCE:
            return "tracking"
        return "coasting" if self._now - self._last_epoch > PATIENCE else "lost"

    def _take(self, stamp: float) -> list[Measurement]:
        readings = list(self._epochs.pop(stamp))
        self._queued -= len(readings)
        return readings
