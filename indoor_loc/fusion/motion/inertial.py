"""Strapdown navigation from an IMU (ax, ay, az, gx, gy, gz), learning its biases."""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion import rotations
from indoor_loc.fusion.correction import correct_gaussian
from indoor_loc.fusion.motion.signals import Signal
from indoor_loc.fusion.motion.transition import Transition
from indoor_loc.fusion.state import (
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


def level(state: State, imu: Signal) -> None:
    """Take the tilt from gravity, when an IMU starts or resumes."""
    state.attitude = rotations.levelled(imu.mean[FORCE] - state.mean[ACCELEROMETER_BIAS], state.yaw)
    state.reset(slice(ROLL, YAW), START_TILT_SIGMA**2)
    state.levelled = True


def turn(state: State, transition: Transition, imu: Signal) -> None:
    rate = imu.mean[RATE] - state.mean[GYRO_BIAS]
    state.attitude = state.attitude @ rotations.from_vector(*(rate * transition.duration).tolist())
    state.mean[TURN_RATE] = state.attitude[2] @ rate
    transition.turn = state.mean[TURN_RATE] * transition.duration
    density = GYRO_NOISE**2 + GYRO_SCALE_NOISE**2 * (rate @ rate) + imu.roughness[RATE].sum() / 3
    transition.jacobian[ROTATION, GYRO_BIAS] = state.attitude * -transition.duration
    transition.jacobian[TURN_RATE, TURN_RATE] = 0.0
    transition.noise[TURN_RATE] = density / transition.duration
    transition.noise[ROTATION] = density * transition.duration
    transition.noise[GYRO_BIAS] = GYRO_BIAS_DRIFT**2 * transition.duration
    if not state.oriented:
        transition.jacobian[YAW, GYRO_BIAS] = transition.noise[YAW] = 0.0


def move(state: State, transition: Transition, imu: Signal, count: int, before: Array) -> None:
    """Along the first `count` axes. Call after the turn; `before` is the attitude before it."""
    duration = transition.duration
    position, velocity = slice(X, X + count), slice(VX, VX + count)
    midway = 0.5 * (before + state.attitude)
    force = midway @ (imu.mean[FORCE] - state.mean[ACCELEROMETER_BIAS])
    change = (force - GRAVITY)[:count] * duration
    state.mean[position] += (state.mean[velocity] + 0.5 * change) * duration - change * state.mean[
        MOTION_LEAD
    ]
    state.mean[velocity] += change
    transition.jacobian[velocity, ROTATION] = rotations.cross_matrix(force)[:count] * -duration
    transition.jacobian[velocity, ACCELEROMETER_BIAS] = midway[:count] * -duration
    transition.jacobian[velocity, YAW] *= _credibility(state, transition, force, imu.roughness)
    transition.jacobian[position, ROLL:] = transition.jacobian[velocity, ROLL:] * (0.5 * duration)
    transition.jacobian[position, MOTION_LEAD] = -change
    for axis in range(count):
        transition.jacobian[X + axis, VX + axis] = duration
    transition.noise[velocity] = (ACCELEROMETER_NOISE**2 + imu.roughness[:count]) * duration
    transition.noise[ACCELEROMETER_BIAS] = ACCELEROMETER_BIAS_DRIFT**2 * duration


def _credibility(state: State, transition: Transition, force: Array, roughness: Array) -> float:
    """Share of the sideways force that is real. The rest is tilt, bias and noise, and shows no heading."""
    sensitivity = transition.jacobian[VX : VX + 2] / transition.duration
    sensitivity[:, VX : VX + 2] = sensitivity[:, YAW] = 0.0
    variance = ((sensitivity @ state.covariance[:CORE, :CORE]) * sensitivity).sum()
    variance += (roughness[0] + roughness[1]) / transition.duration + LEAST_FORCE**2
    return max(0.0, float(1 - SIGNIFICANT * variance / (force[0] ** 2 + force[1] ** 2 + 1e-9)))


def steady(state: State, imu: Signal, odometry: Array, still: bool, duration: float) -> None:
    """Beside odometry: gravity shows the tilt, and wheels at rest show the gyro's bias."""
    vx, vy, wz = odometry.tolist()
    force = state.attitude @ (imu.mean[FORCE] - state.mean[ACCELEROMETER_BIAS] - (-vy * wz, vx * wz, 0.0))
    rate = imu.mean[RATE] - state.mean[GYRO_BIAS]
    jacobian = np.zeros((5, CORE))
    jacobian[:2, ROTATION] = rotations.cross_matrix(GRAVITY)[:2]
    jacobian[:2, ACCELEROMETER_BIAS] = state.attitude[:2]
    jacobian[2:, GYRO_BIAS] = np.eye(3)
    variances = np.array((GROUND_ACCELERATION**2,) * 2 + (GYRO_NOISE**2,) * 3) / duration
    # A robot that is turned by hand has wheels at rest too.
    rows = 5 if still and rate @ rate < (5 * GYRO_BIAS_SIGMA) ** 2 else 2
    correct_gaussian(state, np.concatenate((force[:2], rate))[:rows], jacobian[:rows], variances[:rows])
