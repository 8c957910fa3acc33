"""De Melo's two methods for a walker: steps alone, and steps blended with a track from Wi-Fi ranges."""

import math
from collections.abc import Sequence

import numpy as np

from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.epochs import EpochEstimator
from indoor_loc.estimators.snapshot.priors import AGILITY, MAX_GAP, START_SPEED
from indoor_loc.measurements import Measurement, PoseHint, Range, Step
from indoor_loc.models.inertial.dead_reckoning import SHORTEST_STEP_TIME, DeadReckoning
from indoor_loc.published.de_melo.nls import nonlinear_fix
from indoor_loc.published.sweep_pipeline import Recipe, SweepEstimator
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_EXTRAPOLATION = 1.0
"""Seconds after which a silent source is left out."""
BLEND_VARIANCE = 0.1
"""The thesis gives none. Both tracks are smooth already, so a larger one would only add lag."""
BIAS_SHARE = 0.5
"""Of a fix's covariance, which no filter averages away."""


def _reckoning(site: Site, robot: Robot) -> DeadReckoning:
    return DeadReckoning(robot.height or 0.0, None if site.yaw is None else -site.yaw)


def _follow(reckoning: DeadReckoning, readings: Sequence[Measurement]) -> None:
    for reading in readings:
        if isinstance(reading, PoseHint):
            reckoning.place(reading)
        elif isinstance(reading, Step):
            reckoning.advance(reading)


class StepsAlone(EpochEstimator):
    """One pose a step, from the last pose hint or else from the map's origin."""

    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot, [Step, PoseHint])
        self._reckoning = _reckoning(site, robot)

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        _follow(self._reckoning, readings)
        return self._reckoning.estimate(stamp)


class RangesAndSteps(EpochEstimator):
    """A constant-velocity filter on the mean of both tracks. Each step starts from the fused position.

    That filter hears its own output, so its covariance means nothing. The one given is the ranges' track's.
    """

    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot, [Range, Step, PoseHint])
        self._sweeps = SweepEstimator(site, robot, Recipe(nonlinear_fix))
        self._reckoning = _reckoning(site, robot)
        self._fix: Estimate | None = None
        self._ranged: ConstantVelocity | None = None
        self._fused: ConstantVelocity | None = None
        self._stepped, self._step_stamp = np.zeros(2), -math.inf

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        fix = self._track_ranges(stamp, [reading for reading in readings if isinstance(reading, Range)])
        _follow(self._reckoning, readings)
        if self._fix is None or self._ranged is None:
            return None
        self._ranged.predict(stamp)
        hinted = any(isinstance(reading, PoseHint) for reading in readings)
        if self._fused is None or hinted:
            start = _pair(self._reckoning.position) if hinted else self._ranged.position
            self._fused = _filter(stamp, start, self._ranged.position_covariance)
            self._reckoning.position = complex(*start)
        stepped = self._reckoning.aligned and any(isinstance(reading, Step) for reading in readings)
        # Steps that were held back come in a burst, too quick for the filter to follow: add them up first.
        in_burst = stamp - self._step_stamp < SHORTEST_STEP_TIME
        if stepped:
            self._stepped, self._step_stamp = _pair(self._reckoning.position), stamp
        elif not fix:
            return None
        self._fused.predict(stamp)
        self._fused.update(self._blend(stamp, self._fix, self._ranged), BLEND_VARIANCE * np.eye(2))
        if (stepped and not in_burst) or stamp - self._step_stamp > MAX_GAP:
            self._reckoning.position = complex(*self._fused.position)
        covariance = self._fix.covariance[:3, :3].copy()
        covariance[:2, :2] = self._ranged.position_covariance + BIAS_SHARE * covariance[:2, :2]
        covariance[2, :2] = covariance[:2, 2] = 0.0
        return Estimate.of_position(stamp, np.append(self._fused.position, self._fix.position[2]), covariance)

    def _track_ranges(self, stamp: float, ranges: list[Range]) -> Estimate | None:
        if not ranges or (fix := self._sweeps.locate(stamp, ranges)) is None:
            return None
        if self._ranged is None or self._fix is None or stamp - self._fix.stamp > MAX_GAP:
            self._ranged = _filter(stamp, fix.position[:2], fix.covariance[:2, :2])
        else:
            self._ranged.predict(stamp)
            self._ranged.update(fix.position[:2], fix.covariance[:2, :2])
        self._fix = fix
        return fix

    def _blend(self, stamp: float, fix: Estimate, ranged: ConstantVelocity) -> Array:
        """The mean of the sources that have spoken lately, each carried on to `stamp`."""
        sources = [ranged.position] if stamp - fix.stamp <= MAX_EXTRAPOLATION else []
        if (age := stamp - self._step_stamp) <= MAX_EXTRAPOLATION:
            sources.append(self._stepped + _pair(self._reckoning.velocity) * age)
        return np.asarray(np.mean(sources, axis=0))


def _filter(stamp: float, position: Array, covariance: Array) -> ConstantVelocity:
    return ConstantVelocity(
        stamp, position, covariance, START_SPEED, AGILITY["pedestrian"].acceleration_density
    )


def _pair(point: complex) -> Array:
    return np.array([point.real, point.imag])
