"""Motion with no sensor to measure it: velocity and turn rate persist for a while."""

import math

from indoor_loc.fusion import rotations
from indoor_loc.fusion.motion.platforms import Agility
from indoor_loc.fusion.motion.step import Step
from indoor_loc.fusion.state import TURN_RATE, VX, YAW, State, X

VELOCITY_MEMORY = 10.0
TURN_MEMORY = 2.0


def turn(state: State, step: Step, agility: Agility) -> None:
    if not state.oriented:
        return
    kept = math.exp(-step.duration / TURN_MEMORY)
    state.attitude = rotations.from_vector(0.0, 0.0, state.mean[TURN_RATE] * step.duration) @ state.attitude
    state.mean[TURN_RATE] *= kept
    step.jacobian[YAW, TURN_RATE] = step.duration
    step.jacobian[TURN_RATE, TURN_RATE] = kept
    step.noise[TURN_RATE] = agility.turn_rate_change**2 * step.duration


def move(state: State, step: Step, agility: Agility, axes: range, gain: float) -> None:
    kept = math.exp(-step.duration / VELOCITY_MEMORY)
    for axis in axes:
        state.mean[X + axis] += state.mean[VX + axis] * step.duration
        state.mean[VX + axis] *= kept
        step.jacobian[X + axis, VX + axis] = step.duration
        step.jacobian[VX + axis, VX + axis] = kept
        step.noise[VX + axis] = gain * agility.speed_change**2 * step.duration
