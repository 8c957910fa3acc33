"""The control input: what odometry, IMU and steps say about one step of the tracker."""

import math
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from indoor_loc.estimators.tracker.motion import inertial, resampling, walking, wheels
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.walking import Gait
from indoor_loc.estimators.tracker.parameters import IMU, LEARNING
from indoor_loc.measurements import Imu, Odometry, Step

_ODOMETRY = attrgetter("stamp", "vx", "vy", "wz")


class Inputs(NamedTuple):
    """A sensor is None while it is silent."""

    odometry: Signal | None = None
    imu: Signal | None = None
    gait: Gait | None = None

    @property
    def needs_heading(self) -> bool:
        if self.odometry:
            return wheels.rolls(self.odometry.mean)
        return self.gait.distance > 0 if self.gait else self.imu is not None

    @property
    def moving(self) -> bool:
        """Whether the body surely moves. An IMU feels only that it turns."""
        if self.odometry or self.gait or not self.imu:
            return self.needs_heading
        return math.hypot(*self.imu.mean[inertial.RATE]) > 2 * LEARNING.outlier_gate * IMU.gyro_bias

    @property
    def is_inertial(self) -> bool:
        return self.imu is not None and self.odometry is None

    @property
    def disagree(self) -> bool:
        """Whether wheels and gyro differ about the turn rate by more than noise and scale explain."""
        if not (self.odometry and self.imu):
            return False
        wheeled, felt = self.odometry.mean[2], self.imu.mean[inertial.RATE][2]
        return abs(wheeled - felt) > LEARNING.outlier_gate * IMU.gyro_bias + abs(wheeled + felt) / 4

    def after(
        self, readings: Mapping[type, Sequence[Any]], start: float, end: float, upright: bool
    ) -> "Inputs":
        """On a body that must be `upright`, an IMU that says otherwise is not used."""
        odometry, imu, gait = self
        if odometry or Odometry in readings:
            samples = sorted(map(_ODOMETRY, readings.get(Odometry, ())))
            odometry = resampling.followed(odometry, samples, start, end)
        if imu or Imu in readings:
            samples = sorted([(r.stamp, *r.acceleration, *r.angular_velocity) for r in readings.get(Imu, ())])
            imu = resampling.followed(imu, samples, start, end)
            if imu and upright and not inertial.feels_upright(imu):
                imu = None
        if gait or Step in readings:
            gait = walking.followed(gait, readings.get(Step, ()), start, end)
        return Inputs(odometry, imu, gait) if odometry or imu or gait else NO_INPUTS


NO_INPUTS = Inputs()
