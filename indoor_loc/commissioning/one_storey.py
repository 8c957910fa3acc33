"""A recording over several floors, as if all of it were on one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from indoor_loc.estimate import Estimate, Status
from indoor_loc.estimators.floors.levels import Levels, flattened, restacked
from indoor_loc.estimators.floors.storeyed import Storeyed, with_floors
from indoor_loc.measurements import Measurement, OnFloor
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.site import Site


class _Collector:
    """Implements `Estimator`, only to keep what it is given."""

    def __init__(self) -> None:
        self.readings: list[Measurement] = []

    def add(self, reading: Measurement) -> None:
        if not isinstance(reading, OnFloor):
            self.readings.append(reading)

    def poses_until(self, stamp: float) -> list[Estimate]:
        return []

    def status(self) -> Status:
        return Status("waiting")


def on_one_storey(recording: Recording) -> tuple[Recording, Callable[[Site], Site]]:
    """Heights are from each one's own floor, and what was heard through a slab is left out.

    The function puts the anchors of a site that was found from it back on their floors.
    """
    site, robot = recording.site, recording.robot
    if not site.floors or not isinstance(with_floors(site, robot, lambda _: _Collector()), Storeyed):
        return recording, lambda found: found

    def readings() -> Iterator[Measurement]:
        collector, newest = _Collector(), -math.inf
        gate = Storeyed(site, robot, lambda _: collector)
        for reading in recording.readings():
            if reading.stamp > newest:
                gate.poses_until(newest)
                yield from collector.readings
                collector.readings, newest = [], reading.stamp
            gate.add(reading)
        gate.poses_until(newest)
        yield from collector.readings

    truth = recording.truth and _lowered(recording.truth, Levels(site))
    flat = replace(recording, site=flattened(site), readings=readings, truth=truth)
    return flat, lambda found: restacked(found, site)


def _lowered(truth: Truth, levels: Levels) -> Truth:
    if truth.positions.shape[1] == 2 or not levels.listed:
        return truth
    elevations = [levels.height(levels.under(z)) for z in truth.positions[:, 2].tolist()]
    return replace(truth, positions=truth.positions - np.outer(elevations, (0, 0, 1)))
