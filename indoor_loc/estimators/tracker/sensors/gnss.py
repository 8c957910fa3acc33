"""GNSS: antenna position + a slowly changing error, which may be far larger than the receiver claims.

Reflections move a fix for many seconds, and indoors for good. So a fix that leaps is taken as a change of the
error and not of the position, and an error that is seen to be large is expected to stay so. If the fixes were
right after all, the search raises a hypothesis there.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.estimate import Array, SourceStatus
from indoor_loc.estimators.tracker.parameters import GNSS, LEARNING, Bias
from indoor_loc.estimators.tracker.sensors import learning
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.mounting import Mounts, blurred
from indoor_loc.estimators.tracker.state import (
    CORE,
    LAST_USED,
    OUTLIER_RATE,
    PER_SECOND,
    PRIOR_VARIANCE,
    VX,
    VY,
    VZ,
    Columns,
    State,
    X,
    Z,
)
from indoor_loc.estimators.tracker.update import Fit, Mixture, robust_update
from indoor_loc.measurements import GnssFix
from indoor_loc.models.gnss.accuracy import VERTICAL_FACTOR, reflection_of, sigma_of
from indoor_loc.models.gnss.frame import MapFrame
from indoor_loc.robot import Robot
from indoor_loc.site import Site

FADING_TIME = 5.0
LEAP = 16.0
"""Squared Mahalanobis distance from the prediction beyond which a fix has leapt."""
MANOEUVRE = 4.0
"""Seconds. A leap that the uncertainty of the velocity would cover in this time may be a swerve."""
AID_TIME = 2.0
MEASURED_SPEED = 0.3
"""A velocity that is less certain than this is not coming from an IMU."""
SOUND_ERROR = LEARNING.outlier_gate
"""Claimed sigmas. A larger error marks the receiver as misled."""
LONGEST_INTERVAL = 1.0
MOST_CREDIT = 120.0
"""Seconds for which a state may overrule the receiver with no other position sensor."""
SEARCH_WIDTH = 2.0
"""The next fix repeats the error of the one that gave the start, so the start must be looser than that."""
REFLECTION_WIDTH = 4.0
"""Likewise, and more so, since no later fix sheds that error."""
REFLECTION_TIME = 1800.0
PRECISE = 1.0
"""Metres. A receiver that claims better than this is clear of reflections."""
SOURCE = "GNSS"
_CREDIT = SOURCE, "credit"
_ERRORS = [(SOURCE, axis) for axis in "xyz"]
_REFLECTIONS = [(SOURCE, "reflection", axis) for axis in "xy"]


class GnssSensor:
    needs_heading = False

    def __init__(self, site: Site, robot: Robot) -> None:
        self.frame, self.robot = MapFrame(site) if site.datum else None, robot
        self.lever_arms: Sequence[Sequence[float]] = [robot.gnss_antenna] if site.datum else []

    def link(self, reading: GnssFix) -> Hashable:
        return ()

    def batches(self, readings: Sequence[GnssFix]) -> list[Batch]:
        return [GnssBatch(fix, self.frame, self.robot) for fix in readings[-1:]] if self.frame else []

    def describe(self, state: State) -> tuple[dict[str, SourceStatus], dict[str, float]]:
        if _ERRORS[0] not in state.columns:
            return {}, {}
        level = [state.columns[name] for name in _ERRORS[:2]]
        status = SourceStatus(
            last_heard=float(state.biases[LAST_USED, level[0]]),
            outlier_share=float(state.biases[OUTLIER_RATE, level[0]]),
            bias=math.hypot(*state.mean[level]),
            bias_sigma=math.sqrt(abs(state.covariance[level, level].mean())),
        )
        return {SOURCE: status}, {}


class GnssBatch:
    constraints = 4
    evidence_time = GNSS.evidence_time
    range_noise = 0.0

    def __init__(self, fix: GnssFix, frame: MapFrame, robot: Robot) -> None:
        self.stamps = np.array([fix.stamp])
        height = frame.height(fix.altitude) if robot.height is None else None
        self._position = np.append(
            frame.to_map(fix.latitude, fix.longitude), [] if height is None else height
        )
        self._axes = len(self._position)
        self._sigmas = sigma_of(fix) * np.array((1.0, 1.0, VERTICAL_FACTOR))[: self._axes]
        self._reflection = reflection_of(fix)
        self._arms = np.tile(robot.gnss_antenna, (self._axes, 1))

    def update(self, state: State, interval: float) -> Fit:
        errors, reflections = self._errors(state), self._reflections(state)
        own = np.append(errors, reflections)
        state.biases[LAST_USED, own] = state.stamp
        mounts = Mounts(state, self.stamps.repeat(self._axes), self._arms)
        jacobian = mounts.jacobian(np.eye(3)[: self._axes])
        jacobian[range(self._axes), errors] = jacobian[range(len(reflections)), reflections] = 1.0
        innovations = self._position - mounts.positions[0, : self._axes] - state.through_biases(jacobian)

        noise, aided = (GNSS.noise * self._sigmas) ** 2, _is_aided(state, own)
        expected = jacobian @ state.covariance @ jacobian.T + np.diag(noise)
        for axes in slice(2), slice(2, self._axes):
            _allow_for_leap(state, axes, innovations[axes], expected[axes, axes], errors[axes], aided)
        gaussian = Mixture(np.ones((1, self._axes)), np.zeros((1, self._axes)), noise[None])
        fit = robust_update(state, innovations, jacobian, gaussian)

        measured = state.is_reckoned or state.variance(VX) + state.variance(VY) <= MEASURED_SPEED**2
        guessing = not (aided or measured)
        self._expect(state, errors, guessing)
        sound = bool(math.hypot(*state.mean[errors[:2]]) < SOUND_ERROR * self._sigmas[0])
        inliers = np.full(self._axes, float(sound))
        learning.count_outliers(state, errors, inliers)
        if self._excused(state, sound, aided, guessing, min(interval, LONGEST_INTERVAL)):
            # As much as a perfect fix would earn, so that no hypothesis gains by following these.
            return Fit(fit.innovations, fit.variances, inliers, float(-0.5 * np.log(noise).sum()))
        return Fit(fit.innovations, fit.variances, inliers, fit.log_likelihood)

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        """Student's t with three degrees of freedom, so that no fix can outvote a few anchors."""
        offsets = (
            positions[:, : self._axes]
            + self._arms[0, : self._axes] * (0, 0, 1)[: self._axes]
            - self._position
        )
        variances = (SEARCH_WIDTH * self._sigmas) ** 2 + (REFLECTION_WIDTH * self._reflection) ** 2
        variances = variances + blurred(blur, self._arms[:1])
        return np.asarray(-(3 + self._axes) / 2 * np.log1p((offsets**2 / variances).sum(1) / 3))

    def landmarks(self) -> tuple[Array, float]:
        return np.pad(self._position, (0, 3 - self._axes))[None], 6 * math.hypot(
            self._sigmas[0], self._reflection
        )

    def _expect(self, state: State, errors: Columns, guessing: bool) -> None:
        """A large error lasts, but where fixes are all there is, the receiver is soon believed again."""
        squares = state.mean[errors] ** 2
        squares[:2] = squares[:2].mean()
        state.biases[PRIOR_VARIANCE, errors] = (
            self._sigmas**2 if guessing else np.maximum(self._sigmas**2, squares)
        )
        fading = guessing & (squares + state.covariance[errors, errors] > 3 * self._sigmas**2)
        state.biases[PER_SECOND, errors] = 1 / np.where(fading, FADING_TIME, GNSS.bias.time)

    def _excused(self, state: State, sound: bool, aided: bool, guessing: bool, interval: float) -> bool:
        """A state that fixes or other sensors have borne out may overrule the receiver for as long again."""
        credit = state.sensors.get(_CREDIT, 0.0) + (interval if sound or aided else -interval)
        # A receiver that claims centimetres has checked them.
        most = 0.0 if guessing else MOST_CREDIT * min(float(self._sigmas[0]), 1.0)
        state.keep(_CREDIT, credit := min(max(credit, 0.0), most))
        return not sound and bool(credit > 0)

    def _reflections(self, state: State) -> Columns:
        """Their columns, once the sky has been obstructed. They outlast a claim that gets a little better."""
        if not self._reflection and _REFLECTIONS[0] not in state.columns:
            return np.empty(0, np.intp)
        columns = np.array(
            [state.column(name, Bias(self._reflection, REFLECTION_TIME)) for name in _REFLECTIONS]
        )
        state.biases[PRIOR_VARIANCE, columns] = self._reflection**2
        if self._sigmas[0] < PRECISE:
            state.propagate(columns, np.zeros((2, 2)), np.zeros((2, 2)))
        return columns

    def _errors(self, state: State) -> Columns:
        """Their columns, fitted to the present claim. A worse claim adds error; a better one sheds it."""
        columns = []
        for name, sigma in zip(_ERRORS, self._sigmas.tolist(), strict=False):
            known = name in state.columns
            column = state.column(name, replace(GNSS.bias, sigma=sigma))
            before, now = state.sensors.get(name, sigma**2) if known else sigma**2, sigma**2
            kept = min(now / before, 1.0)
            state.propagate([column], np.array([[kept]]), np.array([[now - kept * kept * before]]))
            state.keep(name, now)
            columns.append(column)
        return np.array(columns)


def _is_aided(state: State, errors: Columns) -> bool:
    """Whether another position sensor has been heard lately."""
    heard = state.biases[LAST_USED] > state.stamp - AID_TIME
    heard[:CORE] = heard[errors] = False
    return bool(heard.any())


def _allow_for_leap(
    state: State, axes: slice, offset: Array, expected: Array, errors: Columns, aided: bool
) -> None:
    """Make room for a fix far from its prediction: in the motion if that is a guess, else in the error."""
    if offset @ np.linalg.solve(expected, offset) <= LEAP:
        return
    position, velocity = np.arange(X, Z + 1)[axes], np.arange(VX, VZ + 1)[axes]
    swerve = MANOEUVRE**2 * state.covariance[np.ix_(velocity, velocity)]
    if aided or state.is_reckoned or offset @ np.linalg.solve(expected + swerve, offset) > LEAP:
        state.inflate(errors, float(offset @ offset))
    else:
        motion = np.concatenate((position, velocity))
        state.propagate(motion, np.eye(len(motion)), np.outer(np.tile(offset, 2), np.tile(offset, 2)))
