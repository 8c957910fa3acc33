"""From IMU samples to steps by de Melo's rules, which follow SmartPDR (Kang and Han, 2015)."""

from indoor_loc.core.rotations import compose, heading_of, rotate, unit, yaw_quaternion
from indoor_loc.core.vectors import GRAVITY
from indoor_loc.measurements import Imu, Quaternion
from indoor_loc.models.inertial.ahrs import Ahrs
from indoor_loc.models.inertial.bounces import CUTOFF, Bounce, LowPass
from indoor_loc.published.de_melo.step_detector import PeakDetector, Sample
from indoor_loc.published.pedometer import ThesisPedometer
from indoor_loc.robot import Robot


class SmartPdr(ThesisPedometer):
    """Finds steps in the vertical acceleration. Each goes where the body's x axis pointed at its valley.

    The thesis takes the attitude from Android. For a device that reports none, ours stands in.
    """

    def __init__(self, robot: Robot) -> None:
        super().__init__(robot)
        self._ahrs, self._smoother, self._detector = Ahrs(), LowPass(CUTOFF), PeakDetector()
        self._from_east = False

    def _relevel(self) -> None:
        self._ahrs.relevel()

    def _detect(self, imu: Imu, interval: float) -> tuple[Bounce | None, float, bool]:
        self._ahrs.update(imu, interval)
        rotation, from_east = self._orientation(imu), self._ahrs.compass.offset is not None
        if from_east != self._from_east:  # The headings that the detector holds are from another axis.
            self._detector, self._from_east = PeakDetector(), from_east
        heading = heading_of(rotation)
        vertical = self._smoother.update(rotate(rotation, imu.acceleration)[2] - GRAVITY, interval)
        if step := self._detector.update(Sample(imu.stamp, vertical, heading)):
            return step.bounce, step.heading, from_east
        return None, heading, from_east

    def _orientation(self, imu: Imu) -> Quaternion:
        if imu.orientation and (reported := unit(*imu.orientation)):
            return reported
        return compose(yaw_quaternion(self._ahrs.compass.offset or 0.0), self._ahrs.attitude.rotation)
