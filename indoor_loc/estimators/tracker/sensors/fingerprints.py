"""Signal strengths: the radio map turns each scan into a fix."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from indoor_loc.estimate import Estimator, Status
from indoor_loc.estimators.front_end import FrontEnd
from indoor_loc.estimators.tracker.parameters import SCANS
from indoor_loc.estimators.tracker.sensors.fixes import FixBatch, FixSensor
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.state import State, X, Y
from indoor_loc.estimators.tracker.update import Fit
from indoor_loc.measurements import Measurement, OnFloor, PoseFix, Rssi
from indoor_loc.models.fingerprint.radio_map import radio_map_of
from indoor_loc.models.fingerprint.scans import Scanner
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_AGE = 3.0
"""Of a scan, as far as its velocity is trusted to lead back to where the robot was."""


_LOOSE = 3.0
"""Sigmas of a fix."""


@dataclass(frozen=True, slots=True)
class ScanFix(PoseFix):
    age: float = 0.0
    mean_error: float = 0.0
    """Of the map that gave it."""


class ScanSensor(FixSensor):
    errors, gated = SCANS, False

    def batches(self, readings: Sequence[ScanFix]) -> list[Batch]:  # type: ignore[override]
        return [ScanBatch(fix, self) for fix in readings[-1:]]


class ScanBatch(FixBatch):
    """The bias keeps its size from scan to scan. One that swung with each claim would seem easy to learn."""

    def __init__(self, fix: ScanFix, sensor: ScanSensor) -> None:
        self._variance = (fix.var_x + fix.var_y) / 2
        super().__init__(fix, fix.stamp - fix.age, sensor, max(fix.mean_error, math.sqrt(self._variance)))

    def update(self, state: State, interval: float) -> Fit:
        # A start that an earlier scan gave has this one's bias too, so it must not count as a second opinion.
        if not state.columns and state.variance(X) + state.variance(Y) > self._variance / 2:
            state.inflate([X, Y], _LOOSE**2 * self._variance)
        return super().update(state, interval)


class Fingerprinting(FrontEnd):
    """Implements `Estimator` around a tracker, which gets a fix for each scan in place of its readings."""

    def __init__(self, tracker: Estimator, site: Site, robot: Robot) -> None:
        super().__init__(tracker, robot, (Rssi,))
        self._site, self._radio_map, self._scanner = site, radio_map_of(site), Scanner()
        self._floor_changes: list[OnFloor] = []
        self._scanned_until = -math.inf
        self._floor: int | None = None

    def add(self, reading: Measurement) -> None:
        if not isinstance(reading, OnFloor):
            super().add(reading)
        elif math.isfinite(reading.stamp):
            bisect.insort(self._floor_changes, reading, key=attrgetter("stamp"))

    def status(self) -> Status:
        status = super().status()
        return (
            status if self._floor is None else replace(status, learnt={**status.learnt, "floor": self._floor})
        )

    def _convert(self, due: list[Rssi], until: float) -> list[Measurement]:
        fixes: list[Measurement] = []
        for _ in range(late := sum(reading.stamp < self._scanned_until for reading in due)):
            self._screen.retract("late")
        for self._scanned_until, epoch in itertools.groupby(due[late:], attrgetter("stamp")):
            self._change_floors(self._scanned_until)
            scan = self._scanner.update(list(epoch))
            if scan and self._radio_map and (fix := self._radio_map.locate(scan)):
                (x, y), ((var_x, cov_xy), (_, var_y)) = fix.position.tolist(), fix.covariance.tolist()
                age, self._floor = min(scan.stamp - scan.heard, MAX_AGE), fix.floor
                error = self._radio_map.accuracy.mean_error
                fixes.append(ScanFix(scan.stamp, x, y, var_x, cov_xy, var_y, age=age, mean_error=error))
        return fixes

    def _change_floors(self, until: float) -> None:
        while self._floor_changes and self._floor_changes[0].stamp <= until:
            self._radio_map = radio_map_of(self._site, self._floor_changes.pop(0).floor)
