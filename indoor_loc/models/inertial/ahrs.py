"""An attitude and heading reference system: the gyroscope's bias, the tilt and the compass, kept in step."""

from indoor_loc.measurements import Imu
from indoor_loc.models.inertial.attitude import Attitude
from indoor_loc.models.inertial.compass import Compass
from indoor_loc.models.inertial.standstill import Standstill


class Ahrs:
    def __init__(self) -> None:
        self.standstill, self.attitude, self.compass = Standstill(), Attitude(), Compass()

    def update(self, imu: Imu, interval: float) -> None:
        self.standstill.update(imu, interval)
        (x, y, z), (a, b, c) = imu.angular_velocity, self.standstill.bias
        self.attitude.update(imu.acceleration, (x - a, y - b, z - c), interval)
        self.compass.update(imu, self.attitude.rotation, self.standstill, interval)

    def relevel(self) -> None:
        """As after a gap in which the device may have been turned over."""
        self.attitude.relevel()
        self.compass.forget()
