"""Dead reckoning from a walker's steps, learning the stride's scale and the heading's offset and drift."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from indoor_loc.fusion import rotations
from indoor_loc.fusion.motion.transition import Transition
from indoor_loc.fusion.state import SPEED_SCALE, TURN_BIAS, TURN_RATE, VX, VY, YAW, State, X, Y
from indoor_loc.measurements import Step

SCALE_SIGMA = 0.15
COMPASS_SIGMA = 0.4
SPEED_SIGMA, TURN_RATE_SIGMA = 0.2, 0.5

# Random walks: the error after one metre, one radian or one second.
SLIP_PER_METRE = 0.15
VEER_PER_METRE = 0.03
VEER_PER_RADIAN = 0.05
SHUFFLE = 0.05
SCALE_DRIFT = 0.003

MIN_INTERVAL, MAX_INTERVAL = 0.3, 1.0
SILENT_AFTER = 3.0


class Gait(NamedTuple):
    """A step is reported once it is over, so the next is walked in advance and settled when it comes."""

    last: Step
    speed: float
    advance: float
    """Walked since `last`."""
    distance: float
    turn: float
    """This and `distance` are over the tracker's step."""


def followed(old: Gait | None, steps: Sequence[Step], start: float, end: float) -> Gait | None:
    """The gait after a step of the tracker, or None while the pedometer is silent."""
    if not steps:
        if old is None or end - old.last.stamp > SILENT_AFTER:
            return None
        distance = min(old.speed * (end - start), old.last.length - old.advance)
        return Gait(old.last, old.speed, old.advance + distance, distance, 0.0)
    last, length = steps[-1], sum(step.length for step in steps)
    if old is None:
        return Gait(last, 0.0, 0.0, length, 0.0)
    interval = min(max(last.stamp - old.last.stamp, MIN_INTERVAL), MAX_INTERVAL)
    same_axis = last.from_east == old.last.from_east
    turn = rotations.wrapped(last.heading - old.last.heading) if same_axis else 0.0
    return Gait(last, last.length / interval, 0.0, length - old.advance, turn)


def turn(state: State, transition: Transition, gait: Gait) -> None:
    transition.jacobian[TURN_RATE, TURN_RATE] = state.mean[TURN_RATE] = 0.0
    transition.noise[TURN_RATE] = TURN_RATE_SIGMA**2
    # A compass has no drift to learn.
    drifting = transition.duration * (state.oriented and not gait.last.from_east)
    angle = gait.turn - state.mean[TURN_BIAS] * drifting
    state.attitude = rotations.about_vertical(angle).dot(state.attitude)
    if state.oriented:
        transition.jacobian[YAW, TURN_BIAS] = -drifting
        transition.noise[YAW] = VEER_PER_METRE**2 * abs(gait.distance) + VEER_PER_RADIAN**2 * abs(gait.turn)


def move(state: State, transition: Transition, gait: Gait) -> None:
    """Call after the turn."""
    cos, sin, scale = math.cos(state.yaw), math.sin(state.yaw), 1 + state.mean[SPEED_SCALE]
    slip = SLIP_PER_METRE**2 * abs(gait.distance) + SHUFFLE**2 * transition.duration
    for position, velocity, along, across in (X, VX, cos, -sin), (Y, VY, sin, cos):
        state.mean[position] += scale * gait.distance * along
        state.mean[velocity] = scale * gait.speed * along
        transition.jacobian[position, SPEED_SCALE] = gait.distance * along
        transition.jacobian[position, YAW] = scale * gait.distance * across
        transition.jacobian[velocity, velocity] = 0.0
        transition.noise[position], transition.noise[velocity] = slip, SPEED_SIGMA**2
    transition.noise[SPEED_SCALE] = SCALE_DRIFT**2 * abs(gait.distance)
