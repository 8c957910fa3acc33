"""Strapdown navigation from an IMU (ax, ay, az, gx, gy, gz), learning its biases."""

from collections.abc import Sequence

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.correction import correct_gaussian
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.state import (
    ACCELEROMETER_BIAS,
    CORE,
    GYRO_BIAS,
    MOTION_LEAD,
    ROLL,
    ROTATION,
    TURN_RATE,
    VX,
    YAW,
    State,
    X,
)

GRAVITY = np.array((0.0, 0.0, 9.81))
FORCE, RATE = slice(0, 3), slice(3, 6)

GYRO_BIAS_SIGMA = 0.01
ACCELEROMETER_BIAS_SIGMA = 0.4
START_TILT_SIGMA = 0.1

# Random walks of a consumer MEMS unit: the error after one second.
GYRO_NOISE = 0.001
GYRO_SCALE_NOISE = 0.01
ACCELEROMETER_NOISE = 0.015
GYRO_BIAS_DRIFT = 1e-4
ACCELEROMETER_BIAS_DRIFT = 0.003

GROUND_ACCELERATION = 0.5
"""What a robot's own manoeuvres add to gravity, averaged over a second."""
LEAST_FORCE = 0.06
SIGNIFICANT = 3.0
"""A sideways force says something about heading when its square exceeds this many variances."""

_BY_TILT = rotations.cross_matrix(GRAVITY)[:2]
_STEADY_DENSITIES = np.array((GROUND_ACCELERATION**2,) * 2 + (GYRO_NOISE**2,) * 3)


def _force(state: State, imu: Signal) -> Array:
    return np.array(imu.mean[FORCE]) - state.mean[ACCELEROMETER_BIAS]


def _rate(state: State, imu: Signal) -> Array:
    return np.array(imu.mean[RATE]) - state.mean[GYRO_BIAS]


def level(state: State, imu: Signal) -> None:
    """Take the tilt from gravity, when an IMU starts or resumes."""
    state.attitude = rotations.levelled(_force(state, imu), state.yaw)
    state.reset(slice(ROLL, YAW), START_TILT_SIGMA**2)
    state.levelled = True


def turn(state: State, transition: Transition, imu: Signal) -> None:
    rate, duration = _rate(state, imu), transition.duration
    x, y, z = rate.tolist()
    state.attitude = state.attitude.dot(rotations.from_vector(x * duration, y * duration, z * duration))
    state.mean[TURN_RATE] = turn_rate = float(state.attitude[2].dot(rate))
    transition.turn = turn_rate * duration
    density = GYRO_NOISE**2 + GYRO_SCALE_NOISE**2 * (x * x + y * y + z * z) + sum(imu.roughness[RATE]) / 3
    transition.jacobian[ROTATION, GYRO_BIAS] = state.attitude * -duration
    transition.jacobian[TURN_RATE, TURN_RATE] = 0.0
    transition.noise[TURN_RATE] = density / duration
    transition.noise[ROTATION] = density * duration
    transition.noise[GYRO_BIAS] = GYRO_BIAS_DRIFT**2 * duration
    if not state.oriented:
        transition.jacobian[YAW, GYRO_BIAS] = transition.noise[YAW] = 0.0


def move(state: State, transition: Transition, imu: Signal, count: int, before: Array) -> None:
    """Along the first `count` axes. Call after the turn; `before` is the attitude before it."""
    duration, jacobian, mean = transition.duration, transition.jacobian, state.mean
    position, velocity = slice(X, X + count), slice(VX, VX + count)
    midway = 0.5 * (before + state.attitude)
    force = midway.dot(_force(state, imu))
    jacobian[velocity, ROTATION] = rotations.cross_matrix(force * -duration)[:count]
    jacobian[velocity, ACCELEROMETER_BIAS] = midway[:count] * -duration
    jacobian[velocity, YAW] *= _credibility(state, transition, force, imu.roughness)
    jacobian[position, ROLL:] = jacobian[velocity, ROLL:] * (0.5 * duration)
    for axis, change in enumerate(((force - GRAVITY) * duration).tolist()[:count]):
        mean[X + axis] += (mean[VX + axis] + 0.5 * change) * duration - change * mean[MOTION_LEAD]
        mean[VX + axis] += change
        jacobian[X + axis, VX + axis], jacobian[X + axis, MOTION_LEAD] = duration, -change
        transition.noise[VX + axis] = (ACCELEROMETER_NOISE**2 + imu.roughness[axis]) * duration
    transition.noise[ACCELEROMETER_BIAS] = ACCELEROMETER_BIAS_DRIFT**2 * duration


def _credibility(state: State, transition: Transition, force: Array, roughness: Sequence[float]) -> float:
    """Share of the sideways force that is real. The rest is tilt, bias and noise, and shows no heading."""
    sensitivity = transition.jacobian[VX : VX + 2] / transition.duration
    sensitivity[:, VX : VX + 2] = sensitivity[:, YAW] = 0.0
    variance = float(np.vdot(sensitivity.dot(state.covariance[:CORE, :CORE]), sensitivity))
    variance += (roughness[0] + roughness[1]) / transition.duration + LEAST_FORCE**2
    return max(0.0, 1 - SIGNIFICANT * variance / (force.item(0) ** 2 + force.item(1) ** 2 + 1e-9))


def steady(state: State, imu: Signal, odometry: Sequence[float], still: bool, duration: float) -> None:
    """Beside odometry: gravity shows the tilt, and wheels at rest show the gyro's bias."""
    vx, vy, wz = odometry
    level_axes, rate = state.attitude[:2], _rate(state, imu)
    residuals = level_axes.dot(_force(state, imu) - (-vy * wz, vx * wz, 0.0))
    # A robot that is turned by hand has wheels at rest too.
    rows = 5 if still and rate.dot(rate) < (5 * GYRO_BIAS_SIGMA) ** 2 else 2
    jacobian = np.zeros((rows, len(state.mean)))
    jacobian[:2, ROTATION], jacobian[:2, ACCELEROMETER_BIAS] = _BY_TILT, level_axes
    if rows == 5:
        jacobian[2:, GYRO_BIAS], residuals = np.eye(3), np.concatenate((residuals, rate))
    correct_gaussian(state, residuals, jacobian, _STEADY_DENSITIES[:rows] / duration)
