"""Meunier's hybrid: a fix from light and a fix from TDoA, both fed to a constant-velocity Kalman filter."""

from collections.abc import Sequence

from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.estimate import Estimate
from indoor_loc.estimators.epochs import PATIENCE, EpochEstimator
from indoor_loc.estimators.snapshot.light import LightLocator
from indoor_loc.estimators.snapshot.priors import START_SPEED
from indoor_loc.estimators.snapshot.radio import TdoaSolver
from indoor_loc.measurements import Light, Measurement, RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.site import Site

ACCELERATION_DENSITY = 1.5**2 * 0.02
"""The thesis's 1.5 m/s^2, held for its step of 20 ms."""


class LightTdoaFilter(EpochEstimator):
    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot, (Light, RangeDifference))
        self._light, self._tdoa = LightLocator(site, robot), TdoaSolver(site, robot)
        self._filter: ConstantVelocity | None = None

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        differences = [reading for reading in readings if isinstance(reading, RangeDifference)]
        light = self._light(stamp, [reading for reading in readings if isinstance(reading, Light)])
        radio = self._tdoa(stamp, differences) if differences else None
        fixes = [(fix.position, fix.covariance[:3, :3]) for fix in (light, radio) if fix]
        if not fixes:
            return None
        if self._filter is None or stamp - self._filter.stamp > PATIENCE:
            self._filter = ConstantVelocity(stamp, *fixes.pop(), START_SPEED, ACCELERATION_DENSITY)
        self._filter.predict(stamp)
        for fix in fixes:
            self._filter.update(*fix)
        return Estimate.of_position(stamp, self._filter.position, self._filter.position_covariance)
