"""An unknown heading: ignored while nothing depends on it, tried in every direction once something does."""

import math

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.hypotheses import Hypothesis
from indoor_loc.estimators.tracker.parameters import OUTPUT
from indoor_loc.estimators.tracker.state import CORE, MOTION, POSITION, ROTATION, YAW, State, X, Y

DIRECTIONS = 6
DIRECTION_SIGMA = math.pi / DIRECTIONS


def shift(state: State, lever_arm: Array, sign: float) -> None:
    """Move the position between the body origin and the sensors."""
    east, north, _ = sign * (state.attitude @ lever_arm)
    state.mean[POSITION] += (east, north, 0.0)
    jacobian = np.eye(MOTION, CORE)
    jacobian[X, YAW], jacobian[Y, YAW] = -north, east
    state.transform(jacobian)


def orient(state: State, yaw: float, sigma: float) -> None:
    turn = rotations.about_vertical(yaw - state.yaw)
    state.attitude = turn @ state.attitude
    jacobian = np.eye(MOTION, CORE)
    jacobian[ROTATION, ROTATION] = turn
    state.transform(jacobian)
    state.reset(YAW, sigma**2)
    state.oriented = True


def turn_about_sensors(state: State, yaw: float, sigma: float, lever_arm: Array) -> None:
    """Set the heading, and leave the sensors where the readings have put them."""
    if state.oriented:
        shift(state, lever_arm, 1.0)
    orient(state, yaw, sigma)
    shift(state, lever_arm, -1.0)


def forget_if_vague(state: State, lever_arm: Array) -> None:
    if state.oriented and state.variance(YAW) > OUTPUT.vaguest_yaw**2:
        shift(state, lever_arm, 1.0)
        state.reset(YAW, 0.0)
        state.oriented = False


def in_every_direction(hypothesis: Hypothesis, lever_arm: Array) -> list[Hypothesis]:
    branches = [hypothesis.copy() for _ in range(DIRECTIONS)]
    for index, branch in enumerate(branches):
        yaw = hypothesis.state.yaw + math.tau * index / DIRECTIONS
        turn_about_sensors(branch.state, yaw, DIRECTION_SIGMA, lever_arm)
        branch.log_weight -= math.log(DIRECTIONS)
    return branches
