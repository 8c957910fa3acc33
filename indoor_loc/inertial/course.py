"""The direction of travel, which is where the IMU points only while it is held in front."""

import cmath
import math

from indoor_loc.inertial.attitude import Attitude
from indoor_loc.inertial.vectors import ZERO, angle_between, blend, cross, inverse, rotate
from indoor_loc.measurements import Vector

POSTURE_TIME = 0.7
REGRIP = math.radians(45)
"""A lasting change of tilt beyond this means that the IMU is now carried in another way."""
GAIT_MEMORY = 0.9
"""Weight that a step's evidence keeps at the next step."""
MIN_EVIDENCE = 4.0
MAX_DISAGREEMENT = math.radians(45)


class Course:
    """Follows a forward axis fixed in the body frame, and replaces it when the gait says that it is wrong.

    A walker speeds up while falling into a step and slows down while rising out of it, so horizontal
    acceleration times vertical jerk points forwards on average. That is too noisy to steer by, but it
    shows how the IMU sits. Directions in the level frame are complex numbers.
    """

    def __init__(self) -> None:
        self._forward: Vector | None = None
        self._posture = self._grip = ZERO
        self._facing = self._facing_sum = 1 + 0j
        self._gait = self._evidence = 0j
        self._vertical = 0.0

    @property
    def facing(self) -> float:
        return cmath.phase(self._facing)

    def update(self, attitude: Attitude, acceleration: Vector, vertical: float, interval: float) -> None:
        up = attitude.up
        if self._forward is None:
            self._forward, self._posture, self._grip = _held_forward(up), up, up
        self._posture = blend(self._posture, up, interval / (interval + POSTURE_TIME))
        if angle_between(self._posture, self._grip) > REGRIP:
            self._aim(attitude, self._facing)
        self._facing = complex(*rotate(attitude.rotation, self._forward)[:2])
        self._facing_sum += self._facing * interval
        self._gait += complex(*rotate(attitude.rotation, acceleration)[:2]) * (vertical - self._vertical)
        self._vertical = vertical

    def end_step(self, attitude: Attitude, walking: bool) -> float:
        """The mean heading since `restart`."""
        if walking and self._gait and self._facing_sum:
            aside = cmath.rect(1.0, cmath.phase(self._gait / self._facing_sum))
            self._evidence = GAIT_MEMORY * self._evidence + aside
        heading, error = cmath.phase(self._facing_sum), cmath.phase(self._evidence)
        if abs(self._evidence) > MIN_EVIDENCE and abs(error) > MAX_DISAGREEMENT:
            self._aim(attitude, cmath.rect(1.0, self.facing + error))
        self.restart()
        return heading

    def restart(self) -> None:
        self._facing_sum = self._gait = 0j

    def _aim(self, attitude: Attitude, direction: complex) -> None:
        unit = cmath.rect(1.0, cmath.phase(direction))
        self._forward = rotate(inverse(attitude.rotation), (unit.real, unit.imag, 0.0))
        self._grip, self._evidence = self._posture, 0j


def _held_forward(up: Vector) -> Vector:
    """Forwards for a device with its y axis to the walker's left, however far it is tipped up."""
    return cross((0.0, 1.0, 0.0), up) if abs(up[1]) < 0.8 else (1.0, 0.0, 0.0)
