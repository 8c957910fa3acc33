"""All position sensors of a robot, behind one door."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from indoor_loc.estimate import SourceStatus
from indoor_loc.estimators.tracker.sensors.bearings import BearingSensor
from indoor_loc.estimators.tracker.sensors.fingerprints import ScanFix, ScanSensor
from indoor_loc.estimators.tracker.sensors.fixes import FixSensor
from indoor_loc.estimators.tracker.sensors.gnss import GnssSensor
from indoor_loc.estimators.tracker.sensors.interface import Batch, Sensor
from indoor_loc.estimators.tracker.sensors.light import LightSensor
from indoor_loc.estimators.tracker.sensors.peers import PeerSensor
from indoor_loc.estimators.tracker.sensors.ranges import RangeSensor
from indoor_loc.estimators.tracker.sensors.tdoa import TdoaSensor
from indoor_loc.estimators.tracker.state import State
from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Imu,
    Light,
    Measurement,
    Odometry,
    PeerRange,
    PoseFix,
    Range,
    RangeDifference,
)
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

MAX_BATCH = 128
"""The cost of a correction grows with the cube of its rows."""
MIN_INTERVAL, MAX_INTERVAL = 1e-3, 10.0
SAME_MOUNT = 0.02
_STAMP = attrgetter("stamp")

SENSORS: dict[type, Callable[[Site, Robot], Sensor]] = {
    Range: RangeSensor,
    RangeDifference: TdoaSensor,
    Bearing: BearingSensor,
    Light: LightSensor,
    GnssFix: GnssSensor,
    PoseFix: FixSensor,
    ScanFix: ScanSensor,
    PeerRange: PeerSensor,
}


class Suite:
    def __init__(self, site: Site, robot: Robot) -> None:
        self.sensors = {kind: create(site, robot) for kind, create in SENSORS.items()}
        arms = np.array([arm for sensor in self.sensors.values() for arm in sensor.lever_arms] or [ORIGIN])
        self.lever_arm = arms.mean(0)
        apart = bool(np.ptp(arms[:, :2], axis=0).max() > SAME_MOUNT)
        self.needs_heading = apart or any(sensor.needs_heading for sensor in self.sensors.values())

    def by_link(self, readings: Mapping[type, Sequence[Measurement]]) -> dict[Hashable, Measurement]:
        """The last reading of each link."""
        last: dict[Hashable, Measurement] = {}
        for kind, own in readings.items():
            if sensor := self.sensors.get(kind):
                link = sensor.link
                for reading in own:
                    last[kind, link(reading)] = reading
        return last

    def batches(self, readings: Mapping[type, Sequence[Measurement]]) -> list[Batch]:
        kinds = filter(readings.__contains__, self.sensors)
        return [batch for kind in kinds for batch in self._batches_of(kind, readings[kind])]

    def timed_batches(
        self,
        readings: Mapping[type, Sequence[Measurement]],
        heard: Mapping[Hashable, Measurement],
        earlier: Mapping[Hashable, Measurement],
    ) -> Iterator[tuple[Batch, float]]:
        """Each with the seconds that a reading stands for: those since its link's `earlier` one."""
        for kind in self.sensors:
            if kind in readings and (own := readings[kind]):
                covered = 0.0
                for link, reading in heard.items():
                    if type(reading) is kind:
                        gap = reading.stamp - earlier[link].stamp if link in earlier else MAX_INTERVAL
                        covered += gap if gap < MAX_INTERVAL else MAX_INTERVAL
                for batch in self._batches_of(kind, own):
                    yield batch, max(covered / len(own), MIN_INTERVAL)

    def _batches_of(self, kind: type, own: Sequence[Measurement]) -> list[Batch]:
        batches = []
        for start in range(0, len(own), MAX_BATCH):
            batches += self.sensors[kind].batches(own[start : start + MAX_BATCH])
        return batches

    def sort(self, readings: Iterable[Measurement]) -> dict[type, list[Any]]:
        """By kind, in an order that does not depend on the order of arrival. `Inputs` sorts its samples."""
        kinds: dict[type, list[Any]] = {}
        for kind, run in groupby(readings, type):
            kinds.setdefault(kind, []).extend(run)
        for kind, own in kinds.items():
            if len(own) > 1 and kind is not Imu and kind is not Odometry:
                own.sort(key=self.sensors[kind].link if kind in self.sensors else hash)  # type: ignore[arg-type]
                own.sort(key=_STAMP)
        return kinds

    def describe(self, state: State) -> tuple[dict[str, SourceStatus], dict[str, float]]:
        sources: dict[str, SourceStatus] = {}
        learnt: dict[str, float] = {}
        for sensor in self.sensors.values():
            own_sources, own_learnt = sensor.describe(state)
            sources |= own_sources
            learnt |= own_learnt
        return sources, learnt
