"""Strapdown navigation from an IMU (ax, ay, az, gx, gy, gz), learning its biases."""

import math
from collections.abc import Sequence

import numpy as np

from indoor_loc.core import rotations, vectors
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.parameters import IMU, LEARNING, Dynamics
from indoor_loc.estimators.tracker.state import (
    ACCELEROMETER_BIAS,
    CORE,
    GYRO_BIAS,
    PITCH,
    ROLL,
    ROTATION,
    TIME_OFFSET,
    TURN_RATE,
    VX,
    VY,
    YAW,
    State,
    X,
)
from indoor_loc.estimators.tracker.update import whitened
from indoor_loc.measurements import Vector

FORCE, RATE = slice(0, 3), slice(3, 6)
START_TILT_SIGMA = 0.1
LEAST_FORCE = 0.06
SIGNIFICANT = 3.0
"""A sideways force says something about heading when its square exceeds this many variances."""

_BY_TILT = rotations.cross_matrix(0.0, 0.0, vectors.GRAVITY)[:2]
_ALL_BUT_YAW = 1 - np.eye(CORE)[YAW]
_GYRO_COLUMNS = tuple(range(CORE)[GYRO_BIAS])


def at_origin(imu: Signal, lever_arm: Vector, duration: float) -> Signal:
    """What an IMU at the body origin would have felt: without the centripetal and tangential force."""
    (x, y, z), (dx, dy, dz) = imu.mean[RATE], imu.change[RATE]
    centripetal = vectors.cross((x, y, z), vectors.cross((x, y, z), lever_arm))
    tangential = vectors.cross((dx / duration, dy / duration, dz / duration), lever_arm)
    force = (f - c - t for f, c, t in zip(imu.mean[FORCE], centripetal, tangential, strict=True))
    return imu._replace(mean=(*force, x, y, z))


def feels_upright(imu: Signal) -> bool:
    """Whether the force is nearer to gravity than to none at all, or to a body on its side."""
    return math.dist(imu.mean[FORCE], (0.0, 0.0, vectors.GRAVITY)) < 0.75 * vectors.GRAVITY


def _force(state: State, imu: Signal) -> Array:
    return np.subtract(imu.mean[FORCE], state.mean[ACCELEROMETER_BIAS])


def _rate(state: State, imu: Signal) -> Array:
    return np.subtract(imu.mean[RATE], state.mean[GYRO_BIAS])


def level(state: State, imu: Signal) -> None:
    """Take the tilt from gravity, when an IMU starts or resumes."""
    state.attitude = rotations.levelled(_force(state, imu), state.yaw)
    state.reset(slice(ROLL, YAW), START_TILT_SIGMA**2)
    state.levelled = True


def turn(state: State, transition: Transition, imu: Signal) -> Array:
    """Gives the attitude midway through the step."""
    rate, duration, jacobian, before = (
        _rate(state, imu),
        transition.duration,
        transition.jacobian,
        state.attitude,
    )
    x, y, z = rate.tolist()
    state.attitude = before.dot(rotations.from_vector(x * duration, y * duration, z * duration))
    midway: Array = 0.5 * (before + state.attitude)
    east, north, state.mean[TURN_RATE] = state.attitude.dot(rate).tolist()
    transition.turn, transition.turn_columns = state.mean.item(TURN_RATE) * duration, _GYRO_COLUMNS
    density = IMU.gyro_noise**2 + IMU.gyro_scale**2 * (x * x + y * y + z * z) + sum(imu.roughness[RATE]) / 3
    jacobian[ROTATION, GYRO_BIAS] = midway * -duration
    jacobian[TURN_RATE, ROLL], jacobian[TURN_RATE, PITCH], jacobian[TURN_RATE, TURN_RATE] = north, -east, 0.0
    jacobian[TURN_RATE, GYRO_BIAS] = -before[2]
    transition.noise[TURN_RATE] = density / duration
    transition.noise[ROTATION] = density * duration
    transition.noise[GYRO_BIAS] = (IMU.drift * IMU.gyro_bias) ** 2 * duration
    if not state.oriented:
        jacobian[YAW, GYRO_BIAS] = transition.noise[YAW] = 0.0
    return midway


def move(state: State, transition: Transition, imu: Signal, count: int, midway: Array) -> None:
    """Along the first `count` axes. Call after the turn."""
    duration, jacobian, motion = transition.duration, transition.jacobian, state.mean[:CORE].tolist()
    force = x, y, z = midway.dot(_force(state, imu)).tolist()
    # The derivatives of the change of velocity, by the entries of the state.
    slopes, by_bias = np.zeros((3, CORE)), midway * -duration
    slopes[:, ROTATION] = by_rotation = rotations.cross_matrix(-x * duration, -y * duration, -z * duration)
    slopes[:, GYRO_BIAS], slopes[:, ACCELEROMETER_BIAS] = (
        by_rotation.dot(0.5 * jacobian[ROTATION, GYRO_BIAS]),
        by_bias,
    )
    share = excitation(state, slopes, force, imu.roughness, duration)
    slopes[0, YAW], slopes[1, YAW] = -y * duration * share, x * duration * share
    # The time for which this step's change of velocity has moved the body, on the position sensors' clock.
    acting, slopes = 0.5 * duration - motion[TIME_OFFSET], slopes[:count]
    jacobian[VX : VX + count], jacobian[X : X + count] = slopes, slopes * acting
    for axis, change in enumerate((x * duration, y * duration, (z - vectors.GRAVITY) * duration)[:count]):
        position, velocity = X + axis, VX + axis
        state.mean[position] = motion[position] + motion[velocity] * duration + change * acting
        state.mean[velocity] = motion[velocity] + change
        jacobian[position, position] = jacobian[velocity, velocity] = 1.0
        jacobian[position, velocity], jacobian[position, TIME_OFFSET] = duration, -change
        transition.noise[velocity] = (IMU.accelerometer_noise**2 + imu.roughness[axis]) * duration
    transition.noise[ACCELEROMETER_BIAS] = (IMU.drift * IMU.accelerometer_bias) ** 2 * duration


def excitation(
    state: State, slopes: Array, force: Sequence[float], roughness: Sequence[float], duration: float
) -> float:
    """Share of the sideways force that is real. The rest is tilt, bias and noise, and shows no heading."""
    square = force[0] ** 2 + force[1] ** 2 + 1e-9
    variance = (roughness[0] + roughness[1]) / duration + LEAST_FORCE**2
    if SIGNIFICANT * variance < square:
        others = slopes[:2] * _ALL_BUT_YAW
        variance += float(np.vdot(others.dot(state.covariance[:CORE, :CORE]), others)) / duration**2
    return max(0.0, 1 - SIGNIFICANT * variance / square)


def steady(state: State, imu: Signal, odometry: Sequence[float], still: bool, duration: float) -> None:
    """Beside odometry: gravity shows the tilt, and wheels at rest show the gyro's bias."""
    vx, vy, wz = odometry
    level_axes, rate = state.attitude[:2], _rate(state, imu)
    innovations = level_axes.dot(_force(state, imu) - (-vy * wz, vx * wz, 0.0))
    # A robot that is turned by hand has wheels at rest too.
    rows = 5 if still and rate.dot(rate) < (LEARNING.outlier_gate * IMU.gyro_bias) ** 2 * 2 else 2
    jacobian = np.zeros((rows, len(state.mean)))
    jacobian[:2, ROTATION], jacobian[:2, ACCELEROMETER_BIAS] = _BY_TILT, level_axes
    if rows == 5:
        jacobian[2:, GYRO_BIAS], innovations = np.eye(3), np.concatenate((innovations, rate))
    densities = np.array((IMU.ground_acceleration**2,) * 2 + (IMU.gyro_noise**2,) * (rows - 2))
    state.update(*whitened(state, innovations, jacobian, densities / duration))


def limit_speed(state: State, dynamics: Dynamics, duration: float) -> None:
    """Where readings no longer hold the velocity, the platform's usual speed does, and so keeps the tilt.

    This is the constant-velocity model's prior, as a measurement of zero.
    """
    if state.variance(VX) + state.variance(VY) > dynamics.least_speed * dynamics.speed:
        variance = dynamics.speed**2 * dynamics.velocity_time / duration
        rows = np.eye(2, len(state.mean), VX)
        state.update(*whitened(state, -state.mean[VX : VY + 1], rows, np.full(2, variance)))
