"""Signal strengths: the radio map turns each scan into a fix."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from indoor_loc.estimate import Estimate, Estimator, Status
from indoor_loc.fingerprint.radio_map import RadioMap
from indoor_loc.fingerprint.scans import Scanner
from indoor_loc.fusion.sensors.fixes import FixBatch, FixSensor
from indoor_loc.fusion.sensors.interface import Batch
from indoor_loc.fusion.state import Term
from indoor_loc.measurements import Measurement, PoseFix, Rssi
from indoor_loc.robot import Robot
from indoor_loc.screening import Screen
from indoor_loc.site import Site

MAX_AGE = 3.0
"""Of a scan, as far as its velocity is trusted to lead back to where the robot was."""


@dataclass(frozen=True, slots=True)
class ScanFix(PoseFix):
    age: float = 0.0


class ScanSensor(FixSensor):
    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot)
        if site.radio_map:
            self.error = Term(FixSensor.error.sigma, time=site.radio_map.accuracy.correlation_time)

    def batches(self, readings: Sequence[ScanFix]) -> list[Batch]:  # type: ignore[override]
        return [FixBatch(fix, fix.stamp - fix.age, self) for fix in readings[-1:]]


class Fingerprinting:
    """Implements `Estimator` around a tracker, which gets a fix for each scan in place of its readings."""

    def __init__(self, tracker: Estimator, radio_map: RadioMap, robot: Robot) -> None:
        self._tracker, self._radio_map, self._scanner = tracker, radio_map, Scanner()
        self._screen = Screen(Site(), robot, (Rssi,))
        self._queue: list[tuple[float, int, Rssi]] = []
        self._arrivals = itertools.count()
        self._scanned_until, self._fixes = -math.inf, 0
        self._floor: int | None = None

    def add(self, reading: Measurement) -> None:
        if not isinstance(reading, Rssi):
            self._tracker.add(reading)
        elif self._screen.admits(reading):
            if reading.stamp < self._scanned_until:
                self._screen.retract("late")
            else:
                heapq.heappush(self._queue, (reading.stamp, next(self._arrivals), reading))

    def poses_until(self, stamp: float) -> list[Estimate]:
        due = []
        while self._queue and self._queue[0][0] <= stamp:
            due.append(heapq.heappop(self._queue)[2])
        for self._scanned_until, epoch in itertools.groupby(due, attrgetter("stamp")):
            if (scan := self._scanner.update(list(epoch))) and (fix := self._radio_map.locate(scan)):
                (x, y), ((var_x, cov_xy), (_, var_y)) = fix.position.tolist(), fix.covariance.tolist()
                age = min(scan.stamp - scan.heard, MAX_AGE)
                self._tracker.add(ScanFix(scan.stamp, x, y, var_x, cov_xy, var_y, age=age))
                self._fixes, self._floor = self._fixes + 1, fix.floor
        return self._tracker.poses_until(stamp)

    def status(self) -> Status:
        status = self._tracker.status()
        own = self._screen.counted(status)
        dropped = dict(Counter(status.dropped) + Counter(own.dropped))
        accepted = max(status.accepted - self._fixes, 0) + own.accepted
        learnt = status.learnt if self._floor is None else {**status.learnt, "floor": self._floor}
        return replace(status, accepted=accepted, dropped=dropped, learnt=learnt)
