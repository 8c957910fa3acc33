"""Sums rival hypotheses up as one pose, with a covariance that covers them all."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core import rotations
from indoor_loc.estimate import UNKNOWN_ANGLE_VARIANCE, Array, Estimate, Twist
from indoor_loc.estimators.tracker.hypotheses import Hypothesis
from indoor_loc.estimators.tracker.state import (
    MOTION_LEAD,
    PITCH,
    POSITION,
    ROLL,
    TURN_RATE,
    VELOCITY,
    YAW,
    X,
    Y,
    Z,
)
from indoor_loc.estimators.tracker.strain import MAX_STRAIN

_POSE = np.array((X, Y, Z, ROLL, PITCH, YAW))
_FLOOR, _VELOCITY_FLOOR = np.eye(6) * 1e-6, np.eye(3) * 1e-6
_POSITION_AXES = np.add.outer(*[(1.0, 1.0, 1.0, 0.0, 0.0, 0.0)] * 2)
"""How many of the two axes of each entry of a pose's covariance are the position's."""
UNMEASURED_TILT_VARIANCE = 0.05**2
_TILT = np.diag((0.0, 0.0, 0.0, 1.0, 1.0, 0.0))
_UNKNOWN_TILT, _UNMEASURED_TILT = UNKNOWN_ANGLE_VARIANCE * _TILT, UNMEASURED_TILT_VARIANCE * _TILT
MAX_KNOWN_YAW_VARIANCE = 0.7**2
MISFIT_DOUBT = 0.8
CALM, CARRIED = 0.5, 1.0
"""Beyond this share of outliers in the last few readings, the pose gains up to this many metres of doubt."""
RELAXED, SLIPPED = 6.0, 0.3
"""Likewise, beyond this strain."""
NEGLIGIBLE = 4.0
"""Rivals whose log-weight is further below the leader's are left out."""
NEIGHBOURHOOD = 16.0
"""Rivals further from the leader than this, in variances, widen the covariance but do not move the pose."""


def summarise(hypotheses: Sequence[Hypothesis], lever_arm: Array, tilts: bool) -> Estimate:
    leader = hypotheses[0].state
    if len(hypotheses) > 1:
        hypotheses = [h for h in hypotheses if h.log_weight > hypotheses[0].log_weight - NEGLIGIBLE]
    position, turn = leader.mean[POSITION].copy(), 0.0
    covariance = _pose_covariance(hypotheses[0], lever_arm)
    if len(hypotheses) > 1:
        weights = np.exp([h.log_weight for h in hypotheses])
        weights /= weights.sum()
        gaps = np.zeros((len(hypotheses), 6))
        gaps[:, :3] = [h.state.mean[POSITION] - position for h in hypotheses]
        gaps[:, 5] = [rotations.wrapped(h.state.yaw - leader.yaw) for h in hypotheses]
        near = weights * ((gaps[:, :3] ** 2).sum(1) <= NEIGHBOURHOOD * covariance[:3, :3].trace())
        shift = near @ gaps / near.sum()
        gaps -= shift
        position += shift[:3]
        turn = shift.item(5)
        own = np.array([_pose_covariance(h, lever_arm) for h in hypotheses])
        covariance = np.tensordot(weights, own, 1) + (gaps.T * weights) @ gaps
    turn_rate = leader.mean.item(TURN_RATE)
    if not leader.coasts:
        turn -= leader.mean.item(MOTION_LEAD) * turn_rate
    if covariance[5, 5] > MAX_KNOWN_YAW_VARIANCE:
        covariance[5, :] = covariance[:, 5] = 0.0
        covariance[5, 5] = UNKNOWN_ANGLE_VARIANCE
    if not leader.levelled:
        covariance += _UNKNOWN_TILT if tilts else _UNMEASURED_TILT
    twist = Twist(
        leader.mean[VELOCITY].copy(),
        leader.covariance[VELOCITY, VELOCITY] + _VELOCITY_FLOOR,
        turn_rate,
        leader.covariance.item(TURN_RATE, TURN_RATE),
    )
    return Estimate(leader.stamp, position, rotations.to_quaternion(leader.attitude, turn), covariance, twist)


def _pose_covariance(hypothesis: Hypothesis, lever_arm: Array) -> Array:
    state = hypothesis.state
    # Where many readings are plainly bad, others are bad by too little to tell, and bias the pose.
    trust = (1 - MISFIT_DOUBT * hypothesis.misfit) ** _POSITION_AXES
    covariance: Array = state.covariance.take(_pose_entries(len(state.mean))) / trust + _FLOOR
    # The robot may have been carried off or be slipping, and a rival needs some tenths of a second to tell.
    carried = CARRIED * max(hypothesis.alarm - CALM, 0.0) / (1 - CALM)
    slipped = SLIPPED * max(state.strain.level - RELAXED, 0.0) / (MAX_STRAIN - RELAXED)
    if doubt := carried * carried + slipped * slipped:
        covariance[0, 0] += doubt
        covariance[1, 1] += doubt
    if not state.oriented:
        # The body origin is somewhere on a circle round the sensors.
        x, y, _ = lever_arm.tolist()
        on_circle = 0.5 * (x * x + y * y)
        covariance[0, 0] += on_circle
        covariance[1, 1] += on_circle
        covariance[5, 5] = UNKNOWN_ANGLE_VARIANCE
    return covariance


@cache
def _pose_entries(size: int) -> NDArray[np.intp]:
    """Flat indices into a state's covariance: all from one triangle, so that the result is symmetric."""
    return np.asarray(np.minimum.outer(_POSE, _POSE) * size + np.maximum.outer(_POSE, _POSE))
