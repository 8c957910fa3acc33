"""Maghdid's unconstrained indoors localisation scheme: steps, corrected by ranges to one peer or more.

The thesis multiplies its corrections by ten to keep up with a drifting gyro. Here that drift is a state.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.core import kalman, rotations
from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.epochs import EpochEstimator
from indoor_loc.measurements import Measurement, Odometry, PeerRange, PoseHint, Step
from indoor_loc.published.maghdid.sils import peer_sample
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

X, Y, HEADING, DRIFT = range(4)
DRIFT_SIGMA = 0.03
"""Radians per metre: a degree a step."""
# Process noise: variances after one metre, or one radian.
POSITION_NOISE, HEADING_NOISE, TURN_NOISE, DRIFT_NOISE = 1e-2, 3e-4, 1e-4, 1e-8
NIS_GATE = 9.0
NEAREST = 0.1
MAX_ODOMETRY_GAP = 1.0
PEER_MEMORY = 0.05
"""Weight of each range in the running mean of the peers' variances."""


class Unils(EpochEstimator):
    """Waits for a start. Wheel odometry can stand in for steps."""

    def __init__(self, site: Site, robot: Robot) -> None:
        moves = Step if robot.platform == "pedestrian" else Odometry
        super().__init__(site, robot, (PeerRange, PoseHint, moves))
        self._robot, self._height = robot, robot.height or 0.0
        self._started = False
        self._mean, self._covariance = np.zeros(4), np.zeros((4, 4))
        self._last_step: Step | None = None
        self._last_odometry = -math.inf
        self._peer_variance = 0.0

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        for reading in sorted(readings, key=lambda r: (isinstance(r, PeerRange), isinstance(r, PoseHint))):
            if isinstance(reading, Step):
                last, self._last_step = self._last_step, reading
                same_axis = last and last.from_east == reading.from_east
                self._predict(
                    reading.length,
                    rotations.wrapped(reading.heading - last.heading) if last and same_axis else 0.0,
                )
            elif isinstance(reading, Odometry):
                elapsed, self._last_odometry = stamp - self._last_odometry, stamp
                if elapsed <= MAX_ODOMETRY_GAP:
                    self._predict(reading.vx * elapsed, reading.wz * elapsed)
            elif isinstance(reading, PoseHint):
                self._start(reading)
            elif isinstance(reading, PeerRange) and self._started:
                self._correct(reading)
        return self._estimate(stamp) if self._started else None

    def _start(self, hint: PoseHint) -> None:
        sigmas = hint.position_sigma, hint.position_sigma, hint.yaw_sigma, DRIFT_SIGMA
        self._mean, self._covariance = np.array((hint.x, hint.y, hint.yaw, 0.0)), np.diag(np.square(sigmas))
        self._started = True

    def _predict(self, length: float, turn: float) -> None:
        distance = abs(length)
        self._mean[HEADING] += turn - self._mean[DRIFT] * distance
        east, north = length * math.cos(self._mean[HEADING]), length * math.sin(self._mean[HEADING])
        self._mean[:2] += east, north
        jacobian = np.eye(4)
        jacobian[:2, HEADING] = -north, east
        jacobian[:3, DRIFT] = -distance * jacobian[:3, HEADING]
        noise = (
            POSITION_NOISE * abs(east),
            POSITION_NOISE * abs(north),
            HEADING_NOISE * distance + TURN_NOISE * abs(turn),
            DRIFT_NOISE * distance,
        )
        self._covariance = jacobian @ self._covariance @ jacobian.T + np.diag(noise)

    def _correct(self, reading: PeerRange) -> None:
        sample = peer_sample(reading)
        arm = rotations.from_vector(0.0, 0.0, self._mean[HEADING]) @ (
            self._robot.lever_arm(reading.tag) or ORIGIN
        )
        offset = self._position() + arm - sample.end
        if (length := math.hypot(*offset)) < NEAREST:
            return
        gradient = np.array((offset[0], offset[1], offset[1] * arm[0] - offset[0] * arm[1], 0.0)) / length
        innovation, noise = sample.distance - length, sample.noise_variance + sample.end_variance
        if innovation**2 > NIS_GATE * (gradient @ self._covariance @ gradient + noise):
            return
        self._mean, self._covariance = kalman.update(
            self._mean, self._covariance, np.array([innovation]), gradient[None], np.array([[noise]])
        )
        self._peer_variance += PEER_MEMORY * (sample.end_variance - self._peer_variance)

    def _position(self) -> Array:
        return np.array((self._mean[X], self._mean[Y], self._height))

    def _estimate(self, stamp: float) -> Estimate:
        # The filter averages the peers' errors as if each were fresh, so they are put back.
        estimate = Estimate.of_position(stamp, self._position(), np.eye(3) * (self._peer_variance + 1e-4))
        estimate.covariance[5, 5] = 1e-6
        estimate.covariance[np.ix_((0, 1, 5), (0, 1, 5))] += self._covariance[:3, :3]
        half = self._mean[HEADING] / 2
        return replace(estimate, orientation=(0.0, 0.0, math.sin(half), math.cos(half)))
