"""Which way the IMU is turned, from its gyroscope and gravity alone."""

import math

from indoor_loc.core.rotations import compose, inverse, quaternion_from_vector, rotate
from indoor_loc.core.vectors import UP, ZERO, blend
from indoor_loc.measurements import Quaternion, Vector

LEVELLING_TIME = 1.5
"""Long enough for the accelerations of a stride to cancel."""


class Attitude:
    """Body to a level frame whose x axis is arbitrary, and drifts only as the gyroscope does.

    Specific force is averaged in the frame that the gyroscope holds still, where what is not gravity
    cancels. Levelling on that average never turns the frame about the vertical.
    """

    def __init__(self) -> None:
        self.rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)
        self._force = self._gravity = ZERO
        self._age = 0.0

    @property
    def up(self) -> Vector:
        """The vertical, in the body frame."""
        return rotate(inverse(self.rotation), UP)

    def update(self, acceleration: Vector, turn_rate: Vector, interval: float) -> None:
        x, y, z = turn_rate
        self.rotation = compose(
            self.rotation, quaternion_from_vector(x * interval, y * interval, z * interval)
        )
        self._age += interval
        share = min(1.0, max(interval / LEVELLING_TIME, 2 * interval / self._age))
        self._force = blend(self._force, rotate(self.rotation, acceleration), share)
        self._gravity = blend(self._gravity, self._force, share)
        self._level()

    def relevel(self) -> None:
        """Forget the average, as after a gap in which the IMU may have been turned over."""
        self._age = 0.0

    def _level(self) -> None:
        x, y, z = self._gravity
        aside = math.hypot(x, y)
        tilt = math.atan2(aside, z)
        correction = (
            quaternion_from_vector(y * tilt / aside, -x * tilt / aside, 0.0)
            if aside
            else quaternion_from_vector(0.0, tilt, 0.0)
        )
        self.rotation = compose(correction, self.rotation)
        self._force = rotate(correction, self._force)
        self._gravity = (0.0, 0.0, math.hypot(aside, z))
