"""What the motion sensors say about one step of the tracker."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from indoor_loc.estimators.tracker.motion import resampling as signals
from indoor_loc.estimators.tracker.motion import walking, wheels
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.walking import Gait
from indoor_loc.measurements import Imu, Odometry, Step

_KINDS = frozenset((Odometry, Imu, Step))


class Drive(NamedTuple):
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
    def is_inertial(self) -> bool:
        return self.imu is not None and self.odometry is None

    def after(self, readings: Mapping[type, Sequence[Any]], start: float, end: float) -> "Drive":
        if self is SILENT and _KINDS.isdisjoint(readings):
            return self
        odometry = [(r.stamp, r.vx, r.vy, r.wz) for r in readings.get(Odometry, ())]
        imu = [(r.stamp, *r.acceleration, *r.angular_velocity) for r in readings.get(Imu, ())]
        drive = Drive(
            signals.followed(self.odometry, odometry, start, end),
            signals.followed(self.imu, imu, start, end),
            walking.followed(self.gait, readings.get(Step, ()), start, end),
        )
        return drive if any(drive) else SILENT


SILENT = Drive()
