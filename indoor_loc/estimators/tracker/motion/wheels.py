"""Dead reckoning from wheel odometry (vx, vy, wz), learning its scale, turn errors and mounting."""

import math
from collections.abc import Sequence

from indoor_loc.core import rotations
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.state import (
    AXLE_X,
    AXLE_Y,
    CORE,
    MOTION_LEAD,
    SPEED_SCALE,
    TURN_BIAS,
    TURN_RATE,
    TURN_SCALE,
    VX,
    VY,
    YAW,
    State,
    X,
    Y,
)

SCALE_SIGMA = 0.03
TURN_SCALE_SIGMA = 0.03
TURN_BIAS_SIGMA = 0.005
AXLE_SIGMA = 0.05
SPEED_SIGMA = 0.02

# Random walks: the error after one metre, one radian or one second.
SLIP_PER_METRE = 0.015
SLIP_PER_RADIAN = 0.005
VEER_PER_METRE = 0.01
VEER_PER_RADIAN = 0.03
CREEP = 0.002
SCALE_DRIFT = 1e-4
TURN_BIAS_DRIFT = 2e-5

STANDSTILL = 1e-3


def rolls(odometry: Sequence[float]) -> bool:
    return math.hypot(odometry[0], odometry[1]) > STANDSTILL


def is_still(odometry: Sequence[float]) -> bool:
    return not rolls(odometry) and abs(odometry[2]) <= STANDSTILL


def turn(state: State, transition: Transition, odometry: Signal) -> None:
    vx, vy, wz = odometry.mean
    # Wheels at rest report no turn at all, and so no biased one.
    biased = 0.0 if is_still(odometry.mean) else 1.0
    scale, bias = 1 + state.mean.item(TURN_SCALE), biased * state.mean.item(TURN_BIAS)
    transition.turn = (wz * scale - bias) * transition.duration
    state.attitude = rotations.about_vertical(transition.turn).dot(state.attitude)
    state.mean[TURN_RATE] = odometry.latest[2] * scale - bias
    transition.jacobian[TURN_RATE, TURN_RATE] = 0.0
    transition.noise[TURN_RATE] = SPEED_SIGMA**2
    if state.oriented:
        transition.jacobian[YAW, TURN_SCALE] = wz * transition.duration
        transition.jacobian[YAW, TURN_BIAS] = -biased * transition.duration
        veer = VEER_PER_METRE**2 * math.hypot(vx, vy) + VEER_PER_RADIAN**2 * abs(wz)
        transition.noise[YAW] = veer * transition.duration
        transition.noise[TURN_SCALE] = SCALE_DRIFT**2 * transition.duration
        transition.noise[TURN_BIAS] = TURN_BIAS_DRIFT**2 * transition.duration


def move(state: State, transition: Transition, odometry: Signal) -> None:
    """Call after the turn. Level vectors are complex numbers here, so that a product rotates them."""
    mean, latest, change = (
        complex(*odometry.mean[:2]),
        complex(*odometry.latest[:2]),
        complex(*odometry.change[:2]),
    )
    core, jacobian = state.mean[:CORE].tolist(), transition.jacobian
    midway = state.yaw - 0.5 * transition.turn
    facing = complex(math.cos(midway), math.sin(midway))
    scale, axle = 1 + core[SPEED_SCALE], complex(core[AXLE_X], core[AXLE_Y])
    rolled = facing * mean * transition.duration
    swing = -1j * facing * transition.turn * state.oriented
    lag = -facing * (change + 1j * transition.turn * latest)
    moved = scale * rolled + swing * axle + lag * core[MOTION_LEAD]
    velocity = facing * (scale * latest - 1j * core[TURN_RATE] * axle)
    state.mean[X] += moved.real
    state.mean[Y] += moved.imag
    state.mean[VX], state.mean[VY] = velocity.real, velocity.imag
    derivatives = (
        (SPEED_SCALE, rolled),
        (YAW, 1j * moved),
        (AXLE_X, swing),
        (AXLE_Y, 1j * swing),
        (MOTION_LEAD, lag),
    )
    for column, derivative in derivatives:
        jacobian[X, column], jacobian[Y, column] = derivative.real, derivative.imag
    for column, derivative in (VX, 0j), (VY, 0j), (SPEED_SCALE, velocity), (YAW, 1j * velocity):
        jacobian[VX, column], jacobian[VY, column] = derivative.real, derivative.imag
    slip = (
        SLIP_PER_METRE**2 * abs(rolled)
        + SLIP_PER_RADIAN**2 * abs(transition.turn)
        + CREEP**2 * transition.duration
    )
    transition.noise[X] = transition.noise[Y] = slip
    transition.noise[VX] = transition.noise[VY] = SPEED_SIGMA**2
    transition.noise[SPEED_SCALE] = SCALE_DRIFT**2 * transition.duration
