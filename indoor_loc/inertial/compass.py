"""Ties the gyroscope's frame to east, and lets the gyroscope carry the heading through disturbances."""

import math

from indoor_loc.inertial.vectors import compose, inverse, rotate
from indoor_loc.measurements import Imu, Quaternion


class Compass:
    def __init__(self) -> None:
        self.offset: float | None = None

    def update(self, imu: Imu, attitude: Quaternion, interval: float) -> None:
        if imu.orientation and 0.5 < math.hypot(*imu.orientation) < 2:
            _, _, z, w = compose(imu.orientation, inverse(attitude))
            self.offset = 2 * math.atan2(z, w)
        elif imu.magnetic_field and 0 < math.hypot(*imu.magnetic_field) < math.inf:
            x, y, _ = rotate(attitude, imu.magnetic_field)
            seen = math.atan2(x, y)
            if self.offset is None:
                self.offset = seen
            self.offset += math.remainder(seen - self.offset, math.tau) * interval / (interval + 10.0)
