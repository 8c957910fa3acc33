"""An estimator that turns one kind of raw reading into another, for the estimator behind it."""

import heapq
import itertools
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import replace
from typing import Any

from indoor_loc.core.screening import Screen
from indoor_loc.estimate import Estimate, Estimator, Status
from indoor_loc.measurements import Measurement
from indoor_loc.robot import Robot
from indoor_loc.site import Site


class FrontEnd(ABC):
    """Implements `Estimator`. Raw readings wait until a pose is due, and are then converted in order."""

    def __init__(self, behind: Estimator, robot: Robot, kinds: tuple[type, ...]) -> None:
        self._behind, self._kinds = behind, kinds
        self._screen = Screen(Site(), robot, kinds)
        self._queue: list[tuple[float, int, Measurement]] = []
        self._arrivals = itertools.count()
        self._derived = 0

    def add(self, reading: Measurement) -> None:
        if not isinstance(reading, self._kinds):
            self._behind.add(reading)
        elif self._screen.admits(reading):
            heapq.heappush(self._queue, (reading.stamp, next(self._arrivals), reading))

    def poses_until(self, stamp: float) -> list[Estimate]:
        due = []
        while self._queue and self._queue[0][0] <= stamp:
            due.append(heapq.heappop(self._queue)[2])
        for derived in self._convert(due, stamp):
            self._derived += 1
            self._behind.add(derived)
        return self._behind.poses_until(stamp)

    def status(self) -> Status:
        status = self._behind.status()
        raw = self._screen.counted(status)
        accepted = max(status.accepted - self._derived, 0) + raw.accepted
        return replace(
            status, accepted=accepted, dropped=dict(Counter(status.dropped) + Counter(raw.dropped))
        )

    @abstractmethod
    def _convert(self, due: list[Any], until: float) -> list[Measurement]: ...
