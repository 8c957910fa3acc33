"""Dead reckoning from wheel odometry (vx, vy, wz), learning its scale, turn errors and mounting."""

import cmath
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.parameters import WHEELS
from indoor_loc.estimators.tracker.state import (
    AXLE_X,
    AXLE_Y,
    CORE,
    SPEED_SCALE,
    TIME_OFFSET,
    TURN_BIAS,
    TURN_RATE,
    TURN_SCALE,
    VX,
    VY,
    YAW,
    Columns,
    State,
    X,
    Y,
)

STANDSTILL = 1e-3
_BY = SPEED_SCALE, YAW, AXLE_X, AXLE_Y, TIME_OFFSET


def rolls(odometry: Sequence[float]) -> bool:
    return math.hypot(odometry[0], odometry[1]) > STANDSTILL


def is_still(odometry: Sequence[float]) -> bool:
    return abs(odometry[2]) <= STANDSTILL and not rolls(odometry)


def turn(state: State, transition: Transition, odometry: Signal) -> None:
    (vx, vy, wz), jacobian, duration = odometry.mean, transition.jacobian, transition.duration
    # Wheels at rest report no turn at all, and so no biased one.
    biased = 0.0 if is_still(odometry.mean) else 1.0
    scale, bias = 1 + state.mean.item(TURN_SCALE), biased * state.mean.item(TURN_BIAS)
    transition.turn, transition.turn_columns = (wz * scale - bias) * duration, (TURN_SCALE, TURN_BIAS)
    state.attitude = rotations.about_vertical(transition.turn).dot(state.attitude)
    state.mean[TURN_RATE] = odometry.latest[2] * scale - bias
    jacobian[TURN_RATE, TURN_RATE] = 0.0
    jacobian[TURN_RATE, TURN_SCALE], jacobian[TURN_RATE, TURN_BIAS] = odometry.latest[2], -biased
    transition.noise[TURN_RATE] = WHEELS.speed_noise**2
    if state.oriented:
        jacobian[YAW, TURN_SCALE], jacobian[YAW, TURN_BIAS] = wz * duration, -biased * duration
        veer = WHEELS.veer_per_metre**2 * math.hypot(vx, vy) + WHEELS.veer_per_radian**2 * abs(wz)
        transition.noise[YAW] = veer * duration
        transition.noise[TURN_SCALE] = WHEELS.scale_drift**2 * duration
        transition.noise[TURN_BIAS] = (WHEELS.scale_drift * WHEELS.turn_bias / WHEELS.scale) ** 2 * duration


@cache
def _entries(turn_columns: tuple[int, ...]) -> Columns:
    """Flat indices into a Jacobian: x, y and their velocities, by one column after another."""
    return np.array([row * CORE + column for column in (*_BY, *turn_columns) for row in (X, Y, VX, VY)])


def move(state: State, transition: Transition, odometry: Signal) -> None:
    """Call after the turn. Level vectors are complex numbers here, so that a product rotates them."""
    _, (vx, vy, _), (mean_vx, mean_vy, _), (dx, dy, _), _, _ = odometry
    latest, mean, change = vx + 1j * vy, mean_vx + 1j * mean_vy, dx + 1j * dy
    core, jacobian, turned = state.mean[:CORE].tolist(), transition.jacobian, transition.turn
    facing = cmath.rect(1.0, yaw := state.yaw)
    midway, offset = cmath.rect(1.0, yaw - 0.5 * turned), core[TIME_OFFSET]
    scale, axle = 1 + core[SPEED_SCALE], core[AXLE_X] + 1j * core[AXLE_Y]
    rolled, sideways = midway * mean * transition.duration, -1j * midway * state.oriented
    lag = -midway * (change + 1j * turned * latest)
    moved = scale * rolled + sideways * turned * axle + lag * offset
    swing = -1j * facing * core[TURN_RATE]
    velocity = facing * scale * latest + swing * axle
    state.mean[X], state.mean[Y] = core[X] + moved.real, core[Y] + moved.imag
    state.mean[VX], state.mean[VY] = velocity.real, velocity.imag

    # The derivatives of the move and of the velocity by each of `_BY`, and then by the turn's errors.
    slopes = [
        rolled, facing * latest,
        1j * moved, 1j * velocity,
        sideways * turned, swing,
        1j * sideways * turned, 1j * swing,
        lag, 0j,
    ]  # fmt: skip
    by_turn = 0.5j * moved + sideways * axle - 1j * midway * latest * offset
    for column in transition.turn_columns:
        angle, rate = jacobian.item(YAW, column), jacobian.item(TURN_RATE, column)
        slopes += by_turn * angle, 1j * (velocity * angle - facing * axle * rate)
    jacobian.put(_entries(transition.turn_columns), np.array(slopes, complex).view(float))
    jacobian[VX, VX] = jacobian[VY, VY] = 0.0
    slip = WHEELS.slip_per_metre**2 * (abs(rolled) + 2 * WHEELS.axle * abs(turned))
    transition.noise[X] = transition.noise[Y] = slip + WHEELS.slip_per_second**2 * transition.duration
    transition.noise[VX] = transition.noise[VY] = WHEELS.speed_noise**2
    transition.noise[SPEED_SCALE] = WHEELS.scale_drift**2 * transition.duration
