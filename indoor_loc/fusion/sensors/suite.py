"""All position sensors of a robot, behind one door."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from indoor_loc.estimate import SourceStatus
from indoor_loc.fusion.sensors.bearings import BearingSensor
from indoor_loc.fusion.sensors.fingerprints import ScanFix, ScanSensor
from indoor_loc.fusion.sensors.fixes import FixSensor
from indoor_loc.fusion.sensors.gnss import GnssSensor
from indoor_loc.fusion.sensors.interface import Batch, Sensor
from indoor_loc.fusion.sensors.light import LightSensor
from indoor_loc.fusion.sensors.peers import PeerSensor
from indoor_loc.fusion.sensors.ranges import RangeSensor
from indoor_loc.fusion.sensors.tdoa import TdoaSensor
from indoor_loc.fusion.state import State
from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Light,
    Measurement,
    PeerRange,
    PoseFix,
    Range,
    RangeDifference,
)
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

MAX_BATCH = 128
"""The cost of a correction grows with the cube of its rows."""
SAME_MOUNT = 0.02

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
        return {
            (kind, sensor.link(reading)): reading
            for kind, sensor in self.sensors.items()
            for reading in readings.get(kind, ())
        }

    def batches(self, readings: Mapping[type, Sequence[Measurement]]) -> list[Batch]:
        batches = []
        for kind, sensor in self.sensors.items():
            own = readings.get(kind, ())
            for start in range(0, len(own), MAX_BATCH):
                batches += sensor.batches(own[start : start + MAX_BATCH])
        return batches

    def sort(self, readings: Iterable[Measurement]) -> dict[type, list[Any]]:
        """By kind, in an order that does not depend on the order of arrival."""
        kinds: dict[type, list[Any]] = {}
        for reading in readings:
            kinds.setdefault(type(reading), []).append(reading)
        for kind, own in kinds.items():
            if len(own) > 1:
                link = self.sensors[kind].link if kind in self.sensors else hash
                own.sort(key=lambda reading, link=link: (reading.stamp, link(reading)))  # type: ignore[misc]
        return kinds

    def describe(self, state: State) -> tuple[dict[str, SourceStatus], dict[str, float]]:
        sources: dict[str, SourceStatus] = {}
        learnt: dict[str, float] = {}
        for sensor in self.sensors.values():
            own_sources, own_learnt = sensor.describe(state)
            sources |= own_sources
            learnt |= own_learnt
        return sources, learnt
