"""Motion with no sensor to measure it: velocity persists for a while, and changes more on a faster body."""

import math

from indoor_loc.core import rotations
from indoor_loc.estimators.tracker.motion.platforms import Agility
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.state import TURN_RATE, VX, VY, VZ, YAW, State, X

TURN_MEMORY = 2.0
PACE_RISE, PACE_FALL = 4.0, 3.0
"""Seconds in which the learnt pace follows a higher and a lower speed."""
FASTEST = 10.0
CLIMB_SHARE = 0.5
"""Things that fly climb more gently than they cruise."""
LEVEL, VERTICAL = (VX, VY), (VZ,)


def turn(state: State, transition: Transition, agility: Agility) -> None:
    if not state.oriented:
        return
    kept = math.exp(-transition.duration / TURN_MEMORY)
    turned = rotations.about_vertical(state.mean.item(TURN_RATE) * transition.duration)
    state.attitude = turned.dot(state.attitude)
    state.mean[TURN_RATE] *= kept
    transition.jacobian[YAW, TURN_RATE] = transition.duration
    transition.jacobian[TURN_RATE, TURN_RATE] = kept
    transition.noise[TURN_RATE] = agility.turn_rate**2 * (1 - kept * kept)


def move(state: State, transition: Transition, agility: Agility, velocities: tuple[int, ...]) -> None:
    """Along the axes of `velocities`, which share a pace."""
    kept = math.exp(-transition.duration / agility.velocity_memory)
    noise = _pace(state, transition, agility, velocities) * (1 - kept * kept)
    for velocity in velocities:
        position, speed = velocity - VX + X, state.mean.item(velocity)
        state.mean[position] += speed * transition.duration
        state.mean[velocity] = speed * kept
        transition.jacobian[position, velocity] = transition.duration
        transition.jacobian[velocity, velocity] = kept
        transition.noise[velocity] = noise


def _pace(state: State, transition: Transition, agility: Agility, velocities: tuple[int, ...]) -> float:
    """The recent mean square of one component of velocity."""
    pace = state.levels.get(velocities, agility.speed**2 / 4)
    # Only half of the doubt counts, so that the pace falls at a standstill.
    square = 0.0
    for v in velocities:
        square += (state.mean.item(v) ** 2 + 0.5 * state.covariance.item(v, v)) / len(velocities)
    rate = transition.duration / (PACE_RISE if square > pace else PACE_FALL)
    pace += (min(square, FASTEST**2) - pace) * rate
    state.levels[velocities] = pace
    least = agility.least_speed * (CLIMB_SHARE if velocities is VERTICAL else 1.0)
    return max(pace, least**2)
