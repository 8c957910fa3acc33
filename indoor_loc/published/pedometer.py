"""What the theses' pedometers share: gaps between samples, and steps of no length while the walker stands."""

import math
from abc import ABC, abstractmethod

from indoor_loc.measurements import Imu, Step
from indoor_loc.models.inertial.bounces import Bounce
from indoor_loc.models.inertial.pedometer import MAX_INTERVAL, NOMINAL_INTERVAL, STANDING_PERIOD
from indoor_loc.models.inertial.stride import step_length
from indoor_loc.robot import Robot

STANDING_AFTER = 1.5
"""Seconds without a step."""


class ThesisPedometer(ABC):
    def __init__(self, robot: Robot) -> None:
        self._walker = robot.walker
        self._stamp = self._standing_due = -math.inf

    def update(self, imu: Imu) -> list[Step]:
        """Takes screened samples. A step bears the stamp of the sample that reveals it."""
        interval = imu.stamp - self._stamp
        if not interval > 0:
            return []
        self._stamp = imu.stamp
        if interval > MAX_INTERVAL:
            interval, self._standing_due = NOMINAL_INTERVAL, imu.stamp + STANDING_PERIOD
            self._relevel()
        bounce, heading, from_east = self._detect(imu, interval)
        if bounce:
            self._standing_due = imu.stamp + STANDING_AFTER
            return [Step(imu.stamp, step_length(bounce, self._walker), heading, from_east)]
        if imu.stamp >= self._standing_due:
            self._standing_due = imu.stamp + STANDING_PERIOD
            return [Step(imu.stamp, 0.0, heading, from_east)]
        return []

    @abstractmethod
    def _relevel(self) -> None:
        """Called after a gap, in which the device may have been turned over."""

    @abstractmethod
    def _detect(self, imu: Imu, interval: float) -> tuple[Bounce | None, float, bool]:
        """The step that this sample completes, if any, the heading, and whether that is from east."""
