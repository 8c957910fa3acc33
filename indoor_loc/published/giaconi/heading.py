"""Giaconi's heading: the magnetic field, levelled by a moving average of gravity."""

import math
from collections import deque

from indoor_loc.core.rotations import (
    compose,
    heading_of,
    inverse,
    quaternion_from_vector,
    rotate,
    unit,
    wrapped,
)
from indoor_loc.core.vectors import UP, ZERO, cross
from indoor_loc.measurements import Imu, Quaternion, Vector
from indoor_loc.models.inertial.attitude import Attitude

GRAVITY_WINDOW = 0.5
"""Seconds. The thesis gives none."""


class LevelledCompass:
    """The heading of the body's x axis, by cross products, as the printed angles fail for a flat phone.

    The thesis reads Android's gravity sensor. Here that is the tilt of the reported orientation, or else of
    our own attitude. The gyroscope turns the average with the device, and bridges gaps in the compass.
    """

    def __init__(self) -> None:
        self.up, self.heading, self.from_east = UP, 0.0, False
        self._attitude = Attitude()
        self._to_still: Quaternion = (0.0, 0.0, 0.0, 1.0)
        """From the body to a frame that the gyroscope holds still."""
        self._ups: deque[tuple[float, Vector]] = deque()
        self._total = ZERO
        self._east_offset = 0.0

    def update(self, imu: Imu, interval: float) -> None:
        self._attitude.update(imu.acceleration, imu.angular_velocity, interval)
        turn = quaternion_from_vector(*(rate * interval for rate in imu.angular_velocity))
        self._to_still = compose(self._to_still, turn)
        reported = unit(*imu.orientation) if imu.orientation else None
        self._average(imu.stamp, rotate(inverse(reported), UP) if reported else self._attitude.up)
        gyro_heading = heading_of(self._attitude.rotation)
        if northward := _northward(imu.magnetic_field, reported):
            east = cross(northward, self.up)
            self._east_offset = math.atan2(cross(self.up, east)[0], east[0]) - gyro_heading
            self.from_east = True
        self.heading = wrapped(gyro_heading + self._east_offset)

    def relevel(self) -> None:
        """As after a gap in which the device may have been turned over."""
        self._attitude.relevel()

    def _average(self, stamp: float, up: Vector) -> None:
        self._ups.append((stamp, rotate(self._to_still, up)))
        self._add(self._ups[-1][1], 1.0)
        while stamp - self._ups[0][0] > GRAVITY_WINDOW:
            self._add(self._ups.popleft()[1], -1.0)
        x, y, z = rotate(inverse(self._to_still), self._total)
        self.up = (x / size, y / size, z / size) if (size := math.hypot(x, y, z)) else up

    def _add(self, up: Vector, sign: float) -> None:
        x, y, z = self._total
        self._total = x + sign * up[0], y + sign * up[1], z + sign * up[2]


def _northward(field: Vector | None, orientation: Quaternion | None) -> Vector | None:
    """A vector in the body frame whose level part points north."""
    if field and 1e-12 < math.hypot(*field) < 1e12:
        return field
    return rotate(inverse(orientation), (0.0, 1.0, 0.0)) if orientation else None
