"""Dead reckoning from wheel odometry (vx, vy, wz), learning its scale and its turn-rate errors."""

import math

from indoor_loc.estimate import Array
from indoor_loc.fusion import rotations
from indoor_loc.fusion.motion.step import Step
from indoor_loc.fusion.state import TURN_BIAS, TURN_RATE, TURN_SCALE, VX, VY, WHEEL_SCALE, YAW, State, X, Y

SCALE_SIGMA = 0.03
TURN_SCALE_SIGMA = 0.03
TURN_BIAS_SIGMA = 0.005

# Random walks: the error after one metre, one radian or one second.
SLIP_PER_METRE = 0.02
SLIP_PER_RADIAN = 0.005
VEER_PER_METRE = 0.01
VEER_PER_RADIAN = 0.02
CREEP = 0.002
SCALE_DRIFT = 1e-4
TURN_BIAS_DRIFT = 2e-5
SPEED_SIGMA = 0.02


def is_still(odometry: Array) -> bool:
    vx, vy, wz = odometry.tolist()
    return math.hypot(vx, vy) < 1e-3 and abs(wz) < 1e-3


def turn(state: State, step: Step, odometry: Array, gain: float) -> None:
    vx, vy, wz = odometry.tolist()
    # Wheels at rest report no turn at all, and so no biased one.
    biased = 0.0 if is_still(odometry) else 1.0
    rate = wz * (1 + state.mean[TURN_SCALE]) - biased * state.mean[TURN_BIAS]
    state.attitude = rotations.from_vector(0.0, 0.0, rate * step.duration) @ state.attitude
    state.mean[TURN_RATE] = rate
    step.jacobian[TURN_RATE, TURN_RATE] = 0.0
    step.noise[TURN_RATE] = SPEED_SIGMA**2
    if state.oriented:
        step.jacobian[YAW, TURN_SCALE] = wz * step.duration
        step.jacobian[YAW, TURN_BIAS] = -biased * step.duration
        veer = VEER_PER_METRE**2 * math.hypot(vx, vy) + VEER_PER_RADIAN**2 * abs(wz)
        step.noise[YAW] = gain * veer * step.duration
        step.noise[TURN_SCALE] = SCALE_DRIFT**2 * step.duration
        step.noise[TURN_BIAS] = TURN_BIAS_DRIFT**2 * step.duration


def move(state: State, step: Step, odometry: Array, gain: float) -> None:
    """Call after the turn."""
    vx, vy, wz = odometry.tolist()
    midway = state.yaw - 0.5 * state.mean[TURN_RATE] * step.duration
    cos, sin = math.cos(midway), math.sin(midway)
    east, north = cos * vx - sin * vy, sin * vx + cos * vy
    scale = 1 + state.mean[WHEEL_SCALE]
    slip = SLIP_PER_METRE**2 * math.hypot(vx, vy) + SLIP_PER_RADIAN**2 * abs(wz) + CREEP**2
    for position, velocity, along, across in ((X, VX, east, -north), (Y, VY, north, east)):
        state.mean[velocity] = scale * along
        state.mean[position] += scale * along * step.duration
        step.jacobian[velocity, velocity] = 0.0
        step.jacobian[velocity, WHEEL_SCALE] = along
        step.jacobian[velocity, YAW] = scale * across
        step.jacobian[position, WHEEL_SCALE] = along * step.duration
        step.jacobian[position, YAW] = scale * across * step.duration
        step.noise[velocity] = SPEED_SIGMA**2
        step.noise[position] = gain * slip * step.duration
    step.noise[WHEEL_SCALE] = SCALE_DRIFT**2 * step.duration
