"""Dead reckoning from a walker's steps, learning the stride's scale and the heading's offset and drift."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from indoor_loc.core import rotations
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.parameters import STEPS
from indoor_loc.estimators.tracker.state import SPEED_SCALE, TURN_BIAS, TURN_RATE, VX, VY, YAW, State, X, Y
from indoor_loc.measurements import Step

MIN_INTERVAL, USUAL_INTERVAL, MAX_INTERVAL = 0.3, 0.55, 1.0
SILENT_AFTER = 3.0
HEADING_HOLDS = 10.0
"""Seconds of silence after which the pedometer may have started again, from another heading."""
STANDING_OVERDUE, WALKING_OVERDUE = 0.6, 1.5
"""Seconds without a report after which the pedometer may be holding steps back, until they prove a walk."""
SETTING_OFF = 0.7
"""The random walk meanwhile."""
CATCHING_UP = 0.2
"""Held steps come closer together than this."""
WATCHED = 0.4
"""A position known better than this, in metres, has noticed a step that was walked in advance in vain."""
_LAST_USED = "last step and yaw"


class Gait(NamedTuple):
    """A step is reported once it is over, so the next is walked in advance and settled when it comes."""

    last: Step
    speed: float
    advance: float
    """Walked since `last`."""
    distance: float
    turn: float
    """This and `distance` are over the tracker's step."""
    overdue: bool = False
    backlog: float = 0.0
    """Length of the held steps so far, while they are coming."""


def followed(old: Gait | None, steps: Sequence[Step], start: float, end: float) -> Gait | None:
    """The gait after a step of the tracker, or None while the pedometer is silent."""
    if not steps:
        if old is None or end - old.last.stamp > SILENT_AFTER:
            return None
        distance = min(old.speed * (end - start), old.last.length - old.advance)
        quiet = end - old.last.stamp
        overdue = quiet > (WALKING_OVERDUE if old.last.length else STANDING_OVERDUE)
        return Gait(old.last, old.speed, old.advance + distance, distance, 0.0, overdue)
    last, length = steps[-1], sum(step.length for step in steps)
    if old is None:
        return Gait(last, 0.0, 0.0, length, 0.0, backlog=length)
    interval = min(max(last.stamp - old.last.stamp, MIN_INTERVAL), MAX_INTERVAL)
    same_axis = last.from_east == old.last.from_east
    turn = rotations.wrapped(last.heading - old.last.heading) if same_axis else 0.0
    catching_up = old.backlog > 0 and steps[0].stamp - old.last.stamp < CATCHING_UP
    held = old.overdue or catching_up or not old.last.length
    backlog = old.backlog + length if held else 0.0
    speed = last.length / (USUAL_INTERVAL if held else interval)
    return Gait(last, speed, 0.0, length - old.advance, turn, backlog=backlog)


def turn(state: State, transition: Transition, gait: Gait) -> None:
    transition.jacobian[TURN_RATE, TURN_RATE] = state.mean[TURN_RATE] = 0.0
    transition.noise[TURN_RATE] = (2.5 * STEPS.speed_noise) ** 2
    # A compass has no drift to learn.
    drifting = transition.duration * (state.oriented and not gait.last.from_east)
    angle = _turn_since_last_used(state, gait) - state.mean[TURN_BIAS] * drifting
    state.attitude = rotations.about_vertical(angle).dot(state.attitude)
    if state.oriented:
        if state.sensors.get(_LAST_USED, (None,))[0] is not gait.last:
            state.keep(_LAST_USED, (gait.last, state.yaw))
        transition.jacobian[YAW, TURN_BIAS] = -drifting
        transition.noise[YAW] = STEPS.veer_per_metre**2 * abs(gait.distance) + STEPS.veer_per_radian**2 * abs(
            gait.turn
        )


def _turn_since_last_used(state: State, gait: Gait) -> float:
    """A walker who turns round on the spot leaves the pedometer silent, and the gait starts afresh."""
    if state.is_reckoned or not state.oriented or _LAST_USED not in state.sensors:
        return gait.turn
    step, yaw = state.sensors[_LAST_USED]
    if step.from_east != gait.last.from_east or gait.last.stamp - step.stamp > HEADING_HOLDS:
        return gait.turn
    return float(rotations.wrapped(yaw + gait.last.heading - step.heading - state.yaw))


def move(state: State, transition: Transition, gait: Gait) -> None:
    """Call after the turn."""
    cos, sin, scale = math.cos(state.yaw), math.sin(state.yaw), 1 + state.mean[SPEED_SCALE]
    shuffle, distance = SETTING_OFF if gait.overdue else STEPS.slip_per_second, _still_to_walk(state, gait)
    slip = STEPS.slip_per_metre**2 * abs(gait.distance) + shuffle**2 * transition.duration
    for position, velocity, along, across in (X, VX, cos, -sin), (Y, VY, sin, cos):
        state.mean[position] += scale * distance * along
        state.mean[velocity] = scale * gait.speed * along
        for row, size in (position, distance), (velocity, gait.speed):
            transition.jacobian[row, SPEED_SCALE] = size * along
            transition.jacobian[row, YAW] = by_yaw = scale * size * across
            transition.jacobian[row, TURN_BIAS] = by_yaw * transition.jacobian.item(YAW, TURN_BIAS)
        transition.jacobian[velocity, velocity] = 0.0
        transition.noise[position], transition.noise[velocity] = slip, STEPS.speed_noise**2
    transition.noise[SPEED_SCALE] = STEPS.scale_drift**2 * transition.duration
    if gait.distance and not gait.backlog:
        mark(state)


def mark(state: State) -> None:
    """Note the place from which held steps would have set off."""
    state.last_step_from = state.mean.item(X), state.mean.item(Y)


def _still_to_walk(state: State, gait: Gait) -> float:
    """The position sensors may have seen the walker stop or set off already, and that counts once."""
    if gait.distance < 0:
        variance = state.variance(X) + state.variance(Y)
        return gait.distance * min(variance / WATCHED**2, 1.0)
    if not gait.backlog:
        return gait.distance
    followed = math.dist(state.mean[: Y + 1], state.last_step_from)
    return min(gait.distance, max(gait.backlog - followed, 0.0))
