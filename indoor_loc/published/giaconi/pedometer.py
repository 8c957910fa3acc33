"""From IMU samples to steps by Giaconi's rules."""

import math

from indoor_loc.core.vectors import GRAVITY
from indoor_loc.measurements import Imu, Step
from indoor_loc.models.inertial.bounces import CUTOFF, LowPass
from indoor_loc.models.inertial.pedometer import MAX_INTERVAL, NOMINAL_INTERVAL, STANDING_PERIOD
from indoor_loc.models.inertial.stride import step_length
from indoor_loc.published.giaconi.heading import LevelledCompass
from indoor_loc.published.giaconi.step_detector import AlternatingPeaks, Sample
from indoor_loc.robot import Robot

STANDING_AFTER = 1.5
"""Seconds without a step."""


class GiaconiPedometer:
    """Each step goes where the body's x axis points as it ends, and has the robot file's length."""

    def __init__(self, robot: Robot) -> None:
        self._walker = robot.walker
        self._compass, self._smoother, self._detector = LevelledCompass(), LowPass(CUTOFF), AlternatingPeaks()
        self._stamp = self._standing_due = -math.inf

    def update(self, imu: Imu) -> list[Step]:
        """Takes screened samples. A step bears the stamp of the sample that reveals it."""
        interval, compass = imu.stamp - self._stamp, self._compass
        if not interval > 0:
            return []
        self._stamp = imu.stamp
        if interval > MAX_INTERVAL:
            interval, self._standing_due = NOMINAL_INTERVAL, imu.stamp + STANDING_PERIOD
            compass.relevel()
        compass.update(imu, interval)
        upward = sum(force * up for force, up in zip(imu.acceleration, compass.up, strict=True))
        vertical = self._smoother.update(upward - GRAVITY, interval)
        if bounce := self._detector.update(Sample(imu.stamp, vertical, math.hypot(*imu.acceleration))):
            self._standing_due = imu.stamp + STANDING_AFTER
            return [Step(imu.stamp, step_length(bounce, self._walker), compass.heading, compass.from_east)]
        if imu.stamp >= self._standing_due:
            self._standing_due = imu.stamp + STANDING_PERIOD
            return [Step(imu.stamp, 0.0, compass.heading, compass.from_east)]
        return []
