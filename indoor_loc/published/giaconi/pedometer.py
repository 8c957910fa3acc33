"""From IMU samples to steps by Giaconi's rules."""

import math

from indoor_loc.core.vectors import GRAVITY
from indoor_loc.measurements import Imu
from indoor_loc.models.inertial.bounces import CUTOFF, Bounce, LowPass
from indoor_loc.published.giaconi.heading import LevelledCompass
from indoor_loc.published.giaconi.step_detector import AlternatingPeaks, Sample
from indoor_loc.published.pedometer import ThesisPedometer
from indoor_loc.robot import Robot


class GiaconiPedometer(ThesisPedometer):
    """Each step goes where the body's x axis points as it ends, and has the robot file's length."""

    def __init__(self, robot: Robot) -> None:
        super().__init__(robot)
        self._compass, self._smoother, self._detector = LevelledCompass(), LowPass(CUTOFF), AlternatingPeaks()

    def _relevel(self) -> None:
        self._compass.relevel()

    def _detect(self, imu: Imu, interval: float) -> tuple[Bounce | None, float, bool]:
        compass = self._compass
        compass.update(imu, interval)
        upward = sum(force * up for force, up in zip(imu.acceleration, compass.up, strict=True))
        vertical = self._smoother.update(upward - GRAVITY, interval)
        bounce = self._detector.update(Sample(imu.stamp, vertical, math.hypot(*imu.acceleration)))
        return bounce, compass.heading, compass.from_east
