"""From IMU samples to steps by de Melo's rules, which follow SmartPDR (Kang and Han, 2015)."""

import math

from indoor_loc.core.rotations import compose, rotate, unit, yaw_quaternion
from indoor_loc.core.vectors import GRAVITY
from indoor_loc.measurements import Imu, Quaternion, Step
from indoor_loc.models.inertial.attitude import Attitude
from indoor_loc.models.inertial.bounces import CUTOFF, LowPass
from indoor_loc.models.inertial.compass import Compass
from indoor_loc.models.inertial.pedometer import MAX_INTERVAL, NOMINAL_INTERVAL, STANDING_PERIOD
from indoor_loc.models.inertial.standstill import Standstill
from indoor_loc.models.inertial.stride import step_length
from indoor_loc.published.de_melo.step_detector import PeakDetector, Sample
from indoor_loc.robot import Robot

STANDING_AFTER = 1.5
"""Seconds without a step."""


class SmartPdr:
    """Finds steps in the vertical acceleration. Each goes where the body's x axis pointed at its valley.

    The thesis takes the attitude from Android. For a device that reports none, ours stands in.
    """

    def __init__(self, robot: Robot) -> None:
        self._walker = robot.walker
        self._standstill, self._attitude, self._compass = Standstill(), Attitude(), Compass()
        self._smoother, self._detector = LowPass(CUTOFF), PeakDetector()
        self._stamp = self._standing_due = -math.inf
        self._from_east = False

    def update(self, imu: Imu) -> list[Step]:
        """Takes screened samples. A step bears the stamp of the sample that reveals it."""
        interval = imu.stamp - self._stamp
        if not interval > 0:
            return []
        self._stamp = imu.stamp
        if interval > MAX_INTERVAL:
            interval, self._standing_due = NOMINAL_INTERVAL, imu.stamp + STANDING_PERIOD
            self._attitude.relevel()
            self._compass.forget()
        rotation = self._orientation(imu, interval)
        from_east = self._compass.offset is not None
        if from_east != self._from_east:  # The headings that the detector holds are from another axis.
            self._detector, self._from_east = PeakDetector(), from_east
        x, y, _ = rotate(rotation, (1.0, 0.0, 0.0))
        heading = math.atan2(y, x)
        vertical = self._smoother.update(rotate(rotation, imu.acceleration)[2] - GRAVITY, interval)
        if step := self._detector.update(Sample(imu.stamp, vertical, heading)):
            self._standing_due = imu.stamp + STANDING_AFTER
            return [Step(imu.stamp, step_length(step.bounce, self._walker), step.heading, from_east)]
        if imu.stamp >= self._standing_due:
            self._standing_due = imu.stamp + STANDING_PERIOD
            return [Step(imu.stamp, 0.0, heading, from_east)]
        return []

    def _orientation(self, imu: Imu, interval: float) -> Quaternion:
        self._standstill.update(imu, interval)
        (x, y, z), (a, b, c) = imu.angular_velocity, self._standstill.bias
        self._attitude.update(imu.acceleration, (x - a, y - b, z - c), interval)
        self._compass.update(imu, self._attitude.rotation, self._standstill, interval)
        if imu.orientation and (reported := unit(*imu.orientation)):
            return reported
        return compose(yaw_quaternion(self._compass.offset or 0.0), self._attitude.rotation)
