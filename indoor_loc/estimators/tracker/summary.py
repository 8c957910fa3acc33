"""Sums the hypotheses up as one pose, with the covariance of their mixture about it."""

import cmath
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core import rotations
from indoor_loc.estimate import UNKNOWN_ANGLE_VARIANCE, Array, Estimate, Twist
from indoor_loc.estimators.tracker.hypotheses import Hypothesis
from indoor_loc.estimators.tracker.parameters import LEARNING, OUTPUT
from indoor_loc.estimators.tracker.room import Room
from indoor_loc.estimators.tracker.state import (
    PITCH,
    POSITION,
    ROLL,
    TIME_OFFSET,
    TURN_RATE,
    VELOCITY,
    YAW,
    X,
    Y,
    Z,
)

_POSE = np.array((X, Y, Z, ROLL, PITCH, YAW))
_FLOOR, _VELOCITY_FLOOR = np.eye(6) * 1e-6, np.eye(3) * 1e-6
_POSITION_SHARE = np.add.outer(*[(0.5, 0.5, 0.5, 0.0, 0.0, 0.0)] * 2)
"""Half for each axis of an entry of a pose's covariance that is the position's."""
_TILT = np.diag((0.0, 0.0, 0.0, 1.0, 1.0, 0.0))
_UNKNOWN_TILT, _UNMEASURED_TILT = UNKNOWN_ANGLE_VARIANCE * _TILT, OUTPUT.tilt**2 * _TILT


def summarise(hypotheses: Sequence[Hypothesis], room: Room, lever_arm: Array, tilts: bool) -> Estimate:
    best = hypotheses[0].state
    position, turn = best.mean[POSITION].copy(), 0.0
    covariance = _pose_covariance(hypotheses[0], lever_arm)
    if len(hypotheses) > 1 and len(hypotheses := _mattering(hypotheses, covariance)) > 1:
        weights = np.exp([h.log_weight for h in hypotheses])
        weights /= weights.sum()
        offsets = np.zeros((len(hypotheses), 6))
        offsets[:, :3] = [h.state.mean[POSITION] for h in hypotheses]
        offsets[:, :3] -= position
        yaw = best.yaw
        offsets[:, 5] = [rotations.wrapped(h.state.yaw - yaw) * h.state.oriented for h in hypotheses]
        # The mean of distant modes is a place where the robot cannot be. They widen the covariance alone.
        near = weights * (
            (offsets[:, :3] ** 2).sum(1) <= LEARNING.outlier_gate**2 * covariance[:3, :3].trace()
        )
        shift = near @ offsets / near.sum()
        offsets -= shift
        position += shift[:3]
        turn = shift.item(5)
        own = np.array([covariance, *(_pose_covariance(h, lever_arm) for h in hypotheses[1:])])
        covariance = weights.dot(own.reshape(-1, 36)).reshape(6, 6) + (offsets.T * weights).dot(offsets)
    if room.plane:
        covariance[:3, :3] += room.plane.linearisation_error(position)
    turn_rate = best.mean.item(TURN_RATE)
    if not best.ignores_inputs:
        turn -= best.mean.item(TIME_OFFSET) * turn_rate
    if covariance[5, 5] > OUTPUT.vaguest_yaw**2:
        covariance[5, :] = covariance[:, 5] = 0.0
        covariance[5, 5] = UNKNOWN_ANGLE_VARIANCE
    if not best.levelled:
        covariance += _UNKNOWN_TILT if tilts else _UNMEASURED_TILT
    velocity_covariance = best.covariance[VELOCITY, VELOCITY] + _VELOCITY_FLOOR
    twist = Twist(best.mean[VELOCITY].copy(), velocity_covariance, turn_rate, best.variance(TURN_RATE))
    return Estimate(best.stamp, position, rotations.to_quaternion(best.attitude, turn), covariance, twist)


def extrapolated(pose: Estimate, stamp: float) -> Estimate:
    """A moment later, along the same arc."""
    assert pose.twist
    twist, elapsed = pose.twist, stamp - pose.stamp
    half_turn = cmath.rect(1.0, 0.5 * twist.yaw_rate * elapsed)
    (x, y, z), (east, north, up) = pose.position.tolist(), twist.velocity.tolist()
    midway = complex(east, north) * half_turn
    position = np.array((x + midway.real * elapsed, y + midway.imag * elapsed, z + up * elapsed))
    level = midway * half_turn
    velocity = np.array((level.real, level.imag, up))
    covariance = pose.covariance.copy()
    covariance[:3, :3] += elapsed * elapsed * twist.velocity_covariance
    return Estimate(
        stamp,
        position,
        rotations.turned(pose.orientation, twist.yaw_rate * elapsed),
        covariance,
        Twist(velocity, twist.velocity_covariance, twist.yaw_rate, twist.yaw_rate_variance),
    )


def _mattering(hypotheses: Sequence[Hypothesis], covariance: Array) -> list[Hypothesis]:
    """Leaves out those that would change the variance of the position by under one per cent."""
    best, variance = hypotheses[0].state.mean[POSITION].tolist(), covariance.item(0) + covariance.item(1, 1)
    return [
        h
        for h in hypotheses
        if math.exp(h.log_weight) * (1 + math.dist(best, h.state.mean[POSITION].tolist()) ** 2 / variance)
        > 0.01
    ]


def _pose_covariance(hypothesis: Hypothesis, lever_arm: Array) -> Array:
    state, outlier_rate = hypothesis.state, hypothesis.outlier_rate
    # Where many readings are plainly bad, others are bad by too little to tell, and bias the pose.
    inflation = (1 + OUTPUT.inflation * outlier_rate) ** _POSITION_SHARE
    covariance: Array = state.covariance.take(_pose_entries(len(state.mean))) * inflation + _FLOOR
    # The robot may have been carried off, and a new hypothesis needs some tenths of a second to show it.
    level = (OUTPUT.kidnapping * max(2 * outlier_rate - 1, 0.0)) ** 2
    if not state.oriented:
        # The body origin is somewhere on a circle round the sensors.
        x, y, _ = lever_arm.tolist()
        level += 0.5 * (x * x + y * y)
        covariance[5, 5] = UNKNOWN_ANGLE_VARIANCE
    if level:
        covariance[0, 0] += level
        covariance[1, 1] += level
    return covariance


@cache
def _pose_entries(size: int) -> NDArray[np.intp]:
    """Flat indices into a state's covariance: all from one triangle, so that the result is symmetric."""
    return np.asarray(np.minimum.outer(_POSE, _POSE) * size + np.maximum.outer(_POSE, _POSE))
