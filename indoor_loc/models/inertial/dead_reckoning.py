"""Adds steps up to a pose, with a covariance that grows as the real error does."""

import cmath
import math

import numpy as np

from indoor_loc.core.rotations import wrapped, yaw_quaternion
from indoor_loc.estimate import UNKNOWN_ANGLE_VARIANCE, Estimate, Twist
from indoor_loc.measurements import PoseHint, Step

X, Y, YAW, BEND, DRIFT, SCALE = range(6)
"""The errors: of position; of heading, lasting and local; of turn rate, in its own sigmas; of stride."""

SCALE_SIGMA = 0.15
LENGTH_SIGMA, HEADING_SIGMA = 0.3, 0.3
"""Of one step: relative, and in radians. They cover the shuffles of a start, a stop or a tight turn."""
LAG = 0.6
"""Seconds by which the walker may be ahead of the steps that are known."""
GRIP_SIGMA = 0.15
"""Lasting angle between the heading and the way that the walker goes."""
BEND_SIGMA, BEND_LENGTH = 0.2, 20.0
"""Heading error that changes from place to place, and the metres over which it does."""
DRIFT_SIGMAS = 0.006, 0.0015
"""rad/s without a compass: at first, and once a standstill has shown the gyroscope's bias."""
STEPS_TO_SETTLE = 4
SHORTEST_STEP_TIME, LONGEST_STEP_TIME = 0.3, 1.0
HEIGHT_SIGMA, SPEED_SIGMA, TURN_RATE_SIGMA = 0.2, 0.1, 0.2


class DeadReckoning:
    """Starts at the origin. `east` is the direction of east in its frame, where that is known."""

    def __init__(self, height: float = 0.0, east: float | None = None) -> None:
        self.position, self.velocity = 0j, 0j
        self._height, self._east = height, east
        self._yaw = self._yaw_rate = 0.0
        self._offset: float | None = None
        self._hinted = False
        self._last: Step | None = None
        self._standing_steps = 0
        self._covariance = np.diag([1e-4, 1e-4, GRIP_SIGMA**2, BEND_SIGMA**2, 1.0, SCALE_SIGMA**2])

    @property
    def aligned(self) -> bool:
        """Whether a hint or a compass says which way the steps go in this frame."""
        return self._hinted or bool(self._last and self._last.from_east)

    def place(self, hint: PoseHint) -> None:
        self.position, self._hinted = complex(hint.x, hint.y), True
        self._yaw = hint.yaw
        self._offset = None if self._last is None else hint.yaw - self._last.heading
        self._covariance[:BEND] = self._covariance[:, :BEND] = 0.0
        self._covariance[[X, Y], [X, Y]] = hint.position_sigma**2 + 1e-4
        self._covariance[YAW, YAW] = GRIP_SIGMA**2 + min(hint.yaw_sigma**2, UNKNOWN_ANGLE_VARIANCE)

    def advance(self, step: Step) -> None:
        elapsed = step.stamp - self._last.stamp if self._last else LONGEST_STEP_TIME
        yaw = step.heading + self._offset_for(step)
        move = cmath.rect(step.length, yaw)
        # Steps that were held back come in a burst, and say nothing new about the pace.
        duration = min(elapsed, LONGEST_STEP_TIME) if elapsed > SHORTEST_STEP_TIME else LONGEST_STEP_TIME / 2
        self._yaw_rate = wrapped(yaw - self._yaw) / duration if self._last else 0.0
        self.position, self.velocity = self.position + move, move / duration
        self._yaw, self._last = yaw, step
        self._standing_steps += step.length == 0
        self._propagate_covariance(move, 0.0 if step.from_east else min(elapsed, LONGEST_STEP_TIME))

    def estimate(self, stamp: float) -> Estimate:
        covariance = np.diag([0.0, 0.0, HEIGHT_SIGMA**2, *[UNKNOWN_ANGLE_VARIANCE] * 3])
        pose = np.array([[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0]])
        covariance[np.ix_([0, 1, 5], [0, 1, 5])] = pose @ self._covariance @ pose.T
        covariance[:2, :2] += np.eye(2) * abs(LAG * self.velocity) ** 2
        speed_variance = SPEED_SIGMA**2 + (SCALE_SIGMA**2 + LENGTH_SIGMA**2) * abs(self.velocity) ** 2
        velocity = np.array([self.velocity.real, self.velocity.imag, 0.0])
        return Estimate(
            stamp,
            np.array([self.position.real, self.position.imag, self._height]),
            yaw_quaternion(self._yaw),
            covariance,
            Twist(velocity, np.eye(3) * speed_variance, self._yaw_rate, TURN_RATE_SIGMA**2),
        )

    def _offset_for(self, step: Step) -> float:
        """From the step's axis to this frame. Unless east is known, the yaw never jumps."""
        if step.from_east and self._east is not None:
            self._offset = self._east
        elif self._offset is None and step.from_east and not self._hinted:
            self._offset = 0.0
        elif self._offset is None or (self._last and self._last.from_east != step.from_east):
            self._offset = self._yaw - step.heading
        return self._offset

    def _propagate_covariance(self, move: complex, drifting: float) -> None:
        along, across = np.array([move.real, move.imag]), np.array([-move.imag, move.real])
        transition, noise = np.eye(6), np.zeros((6, 6))
        transition[:YAW, YAW] = transition[:YAW, BEND] = across
        transition[:YAW, SCALE] = along
        transition[BEND, BEND] = kept = math.exp(-abs(move) / BEND_LENGTH)
        if self._covariance[YAW, YAW] < UNKNOWN_ANGLE_VARIANCE and move:
            transition[YAW, DRIFT] = drifting * DRIFT_SIGMAS[self._standing_steps >= STEPS_TO_SETTLE]
        noise[:YAW, :YAW] = LENGTH_SIGMA**2 * np.outer(along, along) + HEADING_SIGMA**2 * np.outer(
            across, across
        )
        noise[BEND, BEND] = BEND_SIGMA**2 * (1 - kept**2)
        self._covariance = transition @ self._covariance @ transition.T + noise
