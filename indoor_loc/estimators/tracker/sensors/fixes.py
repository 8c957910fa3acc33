"""Positions worked out elsewhere. Successive ones err alike, so most of the claimed error is a state."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimate import Array, SourceStatus
from indoor_loc.estimators.tracker import heading
from indoor_loc.estimators.tracker.parameters import FIXES
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.mounting import Mounts
from indoor_loc.estimators.tracker.state import ROLL, TURN_RATE, YAW, State, X, Y
from indoor_loc.estimators.tracker.update import Fit, Mixture, robust_update
from indoor_loc.measurements import PoseFix
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MIN_SIGMA = 0.01
MAX_YAW_SIGMA = 1.0
OUTLIER_TIME = 2.0
# In units of the claimed error: a good fix, a poor one and a wild one.
WEIGHTS = np.array((0.94, 0.05, 0.01))
OUTLIER_SIGMAS = 3.0, 30.0
GATE = 16.3
"""Of the NIS of a whole pose: chi-square of three degrees, at 99.9 %."""
_LEVEL = np.eye(3)[:2]


class FixSensor:
    needs_heading = False
    lever_arms: Sequence[Sequence[float]] = ()
    errors, gated = FIXES, True

    def __init__(self, site: Site, robot: Robot) -> None:
        arms = [*robot.tags.values(), robot.photodiode.position]
        self.reach = max(math.hypot(x, y) for x, y, _ in arms)
        """How far from the body origin the position may be while the heading is unknown."""

    def link(self, reading: PoseFix) -> Hashable:
        return ()

    def batches(self, readings: Sequence[PoseFix]) -> list[Batch]:
        return [FixBatch(reading, reading.stamp, self) for reading in readings[-1:]]

    def describe(self, state: State) -> tuple[dict[str, SourceStatus], dict[str, float]]:
        return {}, {}


class FixBatch:
    """One fix, whitened: its rows are in units of the claimed error."""

    constraints = 4
    evidence_time = FIXES.evidence_time
    range_noise = 0.0

    def __init__(self, fix: PoseFix, stamp: float, sensor: FixSensor, lasting: float | None = None) -> None:
        """`lasting` is the unit of the bias, in metres. Without it, the unit is the claimed error."""
        self.stamps, self._sensor = np.array([stamp]), sensor
        self._position = np.array((fix.x, fix.y))
        variances, axes = np.linalg.eigh(np.array(((fix.var_x, fix.cov_xy), (fix.cov_xy, fix.var_y))))
        self._sigmas, self._axes = np.sqrt(np.maximum(variances, MIN_SIGMA**2)), axes
        self._lasting = self._sigmas if lasting is None else np.full(2, lasting)
        self._yaw_sigma = math.sqrt(max(fix.var_yaw or 0.0, MIN_SIGMA**2))
        self._yaw = fix.yaw if fix.var_yaw is not None and self._yaw_sigma < MAX_YAW_SIGMA else None

    def update(self, state: State, interval: float) -> Fit:
        """A pose is gated as a whole: in a shifted or turned frame, the part that fits is no better."""
        innovations, jacobian = self._linearised(state)
        count = len(innovations)
        if self._sensor.gated:
            covariance = state.project(jacobian)[1] + self._sensor.errors.noise**2 * np.eye(count)
            if innovations @ np.linalg.solve(covariance, innovations) > GATE:
                return Fit(innovations, covariance.diagonal(), np.zeros(count), -0.5 * GATE)
        if self._yaw is not None and not state.oriented:
            heading.orient(state, self._yaw, min(2 * self._yaw_sigma, heading.DIRECTION_SIGMA))
            state.inflate([X, Y], self._sensor.reach**2)
            innovations, jacobian = self._linearised(state)
        mixture = _mixture(len(innovations), self._sensor.errors.noise)
        return robust_update(state, innovations, jacobian, mixture, min(interval / OUTLIER_TIME, 1.0))

    def _linearised(self, state: State) -> tuple[Array, Array]:
        count = 3 if self._yaw is not None and state.oriented else 2
        names = [(type(self._sensor).__name__, axis) for axis in range(count)]
        biases = np.array([state.use(name, self._sensor.errors.bias) for name in names])

        sigmas = self._sigmas if state.oriented else np.hypot(self._sigmas, self._sensor.reach)
        whiten = (self._axes / sigmas) @ self._axes.T
        mounts = Mounts(state, self.stamps.repeat(2), None)
        jacobian, innovations = np.zeros((count, len(state.mean))), np.zeros(count)
        jacobian[:2] = whiten @ mounts.jacobian(_LEVEL)
        innovations[:2] = whiten @ (self._position - mounts.positions[0, :2])
        if self._yaw is not None and state.oriented:
            age = state.stamp - self.stamps[0]
            jacobian[2, YAW], jacobian[2, TURN_RATE] = 1 / self._yaw_sigma, -age / self._yaw_sigma
            # The heading of a pitched body also changes as it rolls about the map's axes.
            east, north, up = state.attitude[:, 0].tolist()
            jacobian[2, ROLL:YAW] = (
                np.array((east, north)) * -up / (east**2 + north**2 + 1e-9) / self._yaw_sigma
            )
            then = state.yaw - age * state.mean[TURN_RATE]
            innovations[2] = rotations.wrapped(self._yaw - then) / self._yaw_sigma
        jacobian[range(count), biases] = 1.0
        if self._lasting is not self._sigmas:
            jacobian[:2, biases[:2]] = whiten * self._lasting
        return innovations - state.through_biases(jacobian), jacobian

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        errors = (self._position - positions[:, :2]) @ self._axes / self._sigmas
        lasting = (self._sensor.errors.bias.sigma * self._lasting / self._sigmas) ** 2
        return _mixture(2, self._sensor.errors.noise).log_density(
            errors, lasting + (blur / self._sigmas) ** 2
        )

    def landmarks(self) -> tuple[Array, float]:
        return np.array([(*self._position, 0.0)]), 4 * float(self._sigmas.max())


def _mixture(count: int, noise: float) -> Mixture:
    each, sigmas = np.ones(count), np.array((noise, *OUTLIER_SIGMAS))
    return Mixture(np.outer(WEIGHTS, each), np.zeros((len(WEIGHTS), count)), np.outer(sigmas**2, each))
