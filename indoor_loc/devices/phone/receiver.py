"""One phone's pushes in, readings out. It knows nothing of sockets, ROS or wall clocks."""

import math
from collections import Counter
from typing import NamedTuple

from indoor_loc.devices.parsers.sensor_logger import Push, Sample
from indoor_loc.devices.phone.inertial import ImuJoiner, Signs
from indoor_loc.devices.phone.playout import MAX_PERIOD, Playout
from indoor_loc.measurements import RADIUS_PER_SIGMA, GnssFix, Imu, Rssi

SILENT_AFTER = 1.5 * MAX_PERIOD


class AirPressure(NamedTuple):
    stamp: float
    pascals: float


class Fix(NamedTuple):
    place: GnssFix
    vertical_sigma: float | None


Reading = Imu | Rssi | Fix | AirPressure


class Receiver:
    """Follows the first phone that pushes, until that falls silent."""

    def __init__(self, signs: Signs | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self.heard = -math.inf
        self._signs = signs
        self._device = self._session = ""
        self._restart()

    def add(self, push: Push, arrival: float) -> bool:
        """False if it is from another phone."""
        silent = arrival - self.heard > SILENT_AFTER
        if push.samples:  # The app's test button sends none.
            if push.device != self._device and not silent:
                return False
            if silent or push.session != self._session:
                self._restart()
            self._device, self._session, self.heard = push.device, push.session, arrival
            self.joiner.from_android |= push.from_android
            self.playout.add(push, arrival)
        self.counts.update({"pushes": 1, "damaged entries": push.damaged, "unused entries": push.unused})
        return True

    def due(self, now: float, shift: float = 0.0) -> list[Reading]:
        """In order. `shift` is added to the stamps."""
        readings = (self._reading(sample, stamp + shift) for sample, stamp in self.playout.due(now))
        return [reading for reading in readings if reading]

    def _restart(self) -> None:
        self.playout, self.joiner = Playout(), ImuJoiner(self._signs)

    def _reading(self, sample: Sample, stamp: float) -> Reading | None:
        if sample.transmitter:
            return Rssi(stamp, sample.transmitter, sample.values[0])
        if sample.sensor == "barometer":
            return AirPressure(stamp, 100 * sample.values[0])
        if sample.sensor == "location":
            latitude, longitude, radius, *vertical = sample.values
            altitude, sigma = vertical or (None, None)
            return Fix(
                GnssFix(stamp, latitude, longitude, altitude, radius / RADIUS_PER_SIGMA or None), sigma
            )
        return self.joiner.update(sample, stamp)
