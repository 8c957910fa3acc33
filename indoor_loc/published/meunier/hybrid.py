"""Meunier's hybrid: a fix from light and a fix from TDoA, both fed to a constant-velocity Kalman filter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.epochs import PATIENCE, EpochEstimator
from indoor_loc.estimators.snapshot.layout import KNOWN_HEIGHT_VARIANCE, Fix
from indoor_loc.estimators.snapshot.light import LightLocator
from indoor_loc.estimators.snapshot.priors import START_SPEED
from indoor_loc.estimators.snapshot.radio import TdoaSolver
from indoor_loc.measurements import Light, Measurement, RangeDifference
from indoor_loc.published.meunier.linear_fixes import LinearFixes
from indoor_loc.robot import Robot
from indoor_loc.site import Site

ACCELERATION_DENSITY = 1.5**2 * 0.02
"""The thesis's 1.5 m/s^2, held for its step of 20 ms."""


@dataclass(frozen=True)
class FixSigmas:
    """Standard deviations along x and y of the thesis's two fixes, measured beforehand."""

    light: tuple[float, float]
    tdoa: tuple[float, float]


class _SnapshotFixes:
    """Robust fixes, each with its own covariance."""

    def __init__(self, site: Site, robot: Robot) -> None:
        self._light, self._tdoa = LightLocator(site, robot), TdoaSolver(site, robot)

    def __call__(self, stamp: float, lights: list[Light], differences: list[RangeDifference]) -> list[Fix]:
        fixes = self._light(stamp, lights), self._tdoa(stamp, differences) if differences else None
        return [Fix(fix.position, fix.covariance[:3, :3]) for fix in fixes if fix]


class _ThesisFixes:
    """Linear fixes with constant covariances. That from TDoA starts at that from light, and so needs it."""

    def __init__(self, site: Site, robot: Robot, sigmas: FixSigmas) -> None:
        self._solve = LinearFixes(site, robot)
        self._light_covariance, self._tdoa_covariance = (
            np.diag([x * x, y * y, KNOWN_HEIGHT_VARIANCE]) for x, y in (sigmas.light, sigmas.tdoa)
        )

    def __call__(self, stamp: float, lights: list[Light], differences: list[RangeDifference]) -> list[Fix]:
        if (light := self._solve.from_light(lights)) is None:
            return []
        fixes = [self._fix(light, self._light_covariance)]
        if (radio := self._solve.from_tdoa(light, differences)) is not None:
            fixes.append(self._fix(radio, self._tdoa_covariance))
        return fixes

    def _fix(self, place: Array, covariance: Array) -> Fix:
        return Fix(np.array([*place, self._solve.height]), covariance)


class LightTdoaFilter(EpochEstimator):
    """The thesis's solvers give no covariance, so they serve only when `sigmas` says how good they are."""

    def __init__(self, site: Site, robot: Robot, sigmas: FixSigmas | None = None) -> None:
        super().__init__(site, robot, (Light, RangeDifference))
        self._fixes = _ThesisFixes(site, robot, sigmas) if sigmas else _SnapshotFixes(site, robot)
        self._filter: ConstantVelocity | None = None

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        lights = [reading for reading in readings if isinstance(reading, Light)]
        differences = [reading for reading in readings if isinstance(reading, RangeDifference)]
        fixes = self._fixes(stamp, lights, differences)
        if not fixes:
            return None
        if self._filter is None or stamp - self._filter.stamp > PATIENCE:
            self._filter = ConstantVelocity(stamp, *fixes.pop(), START_SPEED, ACCELERATION_DENSITY)
        self._filter.predict(stamp)
        for fix in fixes:
            self._filter.update(*fix)
        return Estimate.of_position(stamp, self._filter.position, self._filter.position_covariance)
