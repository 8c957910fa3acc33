"""Ties the gyroscope's frame to east, and lets the gyroscope carry the heading through disturbances."""

import math

import numpy as np

from indoor_loc.core import kalman
from indoor_loc.core.rotations import compose, inverse, rotate, twist_angle, unit, wrapped
from indoor_loc.measurements import Imu, Quaternion, Vector
from indoor_loc.models.inertial.standstill import BIAS_WALK, Standstill

PERIOD = 0.2
MAGNETIC_SIGMA = 0.2
"""Radians by which a building bends a field that looks undisturbed."""
ORIENTATION_SIGMA = 0.1
ERROR_TIME = 4.0
"""Seconds for which such an error lasts."""
FIELD_TOLERANCE = 0.1
"""Relative change in the field's level and vertical parts that marks a disturbance."""
FIELD_MEMORY = 60.0
DRIFT_SIGMA = 0.005
"""rad/s, before any standstill."""
DISTURBANCE_MEMORY = 10.0
HEADING_WALK = 0.005
"""Radians per root second that the gyroscope adds."""
MAX_DISAGREEMENT = 0.5
MAX_DISAGREEMENT_TIME = 10.0
"""Seconds for which an undisturbed compass may disagree that much before it is believed."""


class Compass:
    """A Kalman filter for the angle from east to the level frame's x axis, and for its drift.

    It reads the device's orientation where there is one, or else the magnetic field.
    """

    def __init__(self) -> None:
        self.offset: float | None = None
        self._drift = 0.0
        self._covariance = np.diag([MAGNETIC_SIGMA**2, DRIFT_SIGMA**2])
        self._usual_field, self._fields = 0j, 0
        self._elapsed = self._disagreed = self._mean_disturbance = 0.0

    def update(self, imu: Imu, attitude: Quaternion, standstill: Standstill, interval: float) -> None:
        if self.offset is not None:
            self.offset += self._drift * interval
            self._elapsed += interval
            if self._elapsed < PERIOD:
                return
            self._predict(standstill)
            if standstill.at_rest and self._covariance[0, 0] < 2 * MAGNETIC_SIGMA**2:
                return  # In one place the compass only repeats its error.
        if imu.orientation and unit(*imu.orientation):
            self._correct(twist_angle(compose(imu.orientation, inverse(attitude))), ORIENTATION_SIGMA, 0.0)
        elif imu.magnetic_field and 1e-12 < math.hypot(*imu.magnetic_field) < 1e12:
            field = rotate(attitude, imu.magnetic_field)
            self._correct(math.atan2(field[0], field[1]), MAGNETIC_SIGMA, self._disturbance(field))

    def forget(self) -> None:
        """The level frame has been lost, as in an outage, so the next reading all but sets the offset."""
        self._covariance[0, 0] += 100.0

    def _predict(self, standstill: Standstill) -> None:
        transition = np.array([[1.0, self._elapsed], [0.0, 1.0]])
        noise = np.diag([HEADING_WALK**2, BIAS_WALK**2]) * self._elapsed
        self._covariance = transition @ self._covariance @ transition.T + noise
        self._elapsed = 0.0
        if standstill.at_rest:  # The bias that caused the drift has just been measured and removed.
            self._drift = 0.0
            self._covariance = np.diag([self._covariance[0, 0], standstill.bias_variance])

    def _disturbance(self, field: Vector) -> float:
        """In multiples of the tolerance. Strength and dip do not depend on heading, so they give it away."""
        shape = complex(math.hypot(field[0], field[1]), field[2])
        self._fields += 1
        self._usual_field += (shape - self._usual_field) * max(1 / self._fields, PERIOD / FIELD_MEMORY)
        change = abs(shape - self._usual_field) / (FIELD_TOLERANCE * abs(shape))
        # A field that keeps changing is not to be trusted at the moments when it looks usual.
        self._mean_disturbance += (change - self._mean_disturbance) * PERIOD / DISTURBANCE_MEMORY
        return max(change, self._mean_disturbance)

    def _correct(self, seen: float, sigma: float, disturbance: float) -> None:
        if self.offset is None:
            self.offset = seen
            return
        innovation = wrapped(seen - self.offset)
        if disturbance < 1:
            self._disagreed = self._disagreed + PERIOD if abs(innovation) > MAX_DISAGREEMENT else 0.0
        if self._disagreed > MAX_DISAGREEMENT_TIME:
            self._disagreed = 0.0
            self.forget()
        nis = innovation**2 / (self._covariance[0, 0] + sigma**2)
        noise = sigma**2 * (1 + disturbance**4 + nis) * 2 * ERROR_TIME / PERIOD
        mean, self._covariance = kalman.update(
            np.array([self.offset, self._drift]),
            self._covariance,
            np.array([innovation]),
            np.eye(1, 2),
            np.array([[noise]]),
        )
        self.offset, self._drift = mean.tolist()
