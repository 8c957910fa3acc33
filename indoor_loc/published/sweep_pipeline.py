"""The methods that solve each sweep: correct the ranges, align them in time, solve, and perhaps smooth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.estimate import Estimate
from indoor_loc.estimators.epochs import EpochEstimator
from indoor_loc.estimators.method import Method
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Ranged, Sweep
from indoor_loc.estimators.snapshot.multilateration import inflated_by_residuals, require_spread
from indoor_loc.estimators.snapshot.priors import MAX_GAP, START_SPEED, Agility
from indoor_loc.estimators.snapshot.sweeps import SweepCollector
from indoor_loc.measurements import Measurement, Range
from indoor_loc.published.range_histories import History, Latest
from indoor_loc.robot import Robot
from indoor_loc.site import Site

SELECTED = 4


@dataclass(frozen=True)
class Recipe:
    solve: Callable[[Layout, Sweep], Fix | None]
    history: Callable[[Ranged, Agility], History] = Latest
    lag: float = 0.0
    """Seconds by which `history` delays every range alike, an error that more anchors do not reduce."""
    subtract_sigma: bool = False
    """Blocked paths are both long and scattered, so the device's sigma stands in for their bias."""
    select_by_sigma: bool = False
    smooth_positions: bool = False
    anchors_needed: Callable[[Layout], int] = lambda layout: layout.enough
    """Raises InputError if no number will do."""


class SweepEstimator(EpochEstimator):
    def __init__(self, site: Site, robot: Robot, recipe: Recipe) -> None:
        super().__init__(site, robot, [Range])
        self._layout, self._recipe = Layout(site, robot), recipe
        require_spread(self._layout)
        self._sweeps = SweepCollector[Ranged](recipe.anchors_needed(self._layout), site.anchors)
        self._histories: dict[str, History] = {}
        self._smoother: ConstantVelocity | None = None

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        ranges = self._sweeps.add(
            stamp, {r.anchor: self._remember(r) for r in readings if isinstance(r, Range)}
        )
        if not ranges:
            return None
        if self._recipe.select_by_sigma:
            ranges = _steadiest(ranges)
        sweep = Sweep.of(ranges, [self._histories[r.anchor].at(stamp) for r in ranges], stamp)
        if (fix := self._recipe.solve(self._layout, sweep)) is None:
            return None
        fix = inflated_by_residuals(fix, sweep)
        if lag := self._recipe.lag:
            drift = self._layout.agility.staleness(lag) * np.eye(self._layout.axes)
            fix = Fix(fix.position, fix.covariance + drift)
        if self._recipe.smooth_positions:
            fix = self._smoothed(stamp, fix, sum(r.bias_variance for r in ranges) / sweep.variances.sum())
        return self._layout.estimate(stamp, fix)

    def _remember(self, reading: Range) -> Ranged:
        ranged = self._layout.ranged(reading)
        if self._recipe.subtract_sigma and ranged.sigma:
            ranged = ranged._replace(distance=ranged.distance - ranged.sigma)
        if history := self._histories.get(ranged.anchor):
            history.add(ranged)
        else:
            self._histories[ranged.anchor] = self._recipe.history(ranged, self._layout.agility)
        return ranged

    def _smoothed(self, stamp: float, fix: Fix, bias_share: float) -> Fix:
        if self._smoother is None or stamp - self._smoother.stamp > MAX_GAP:
            self._smoother = ConstantVelocity(
                stamp, *fix, START_SPEED, self._layout.agility.acceleration_density
            )
            return fix
        self._smoother.predict(stamp)
        self._smoother.update(*fix)
        # The filter takes all error for noise, but the part that is bias does not average out.
        position = self._smoother.position
        return Fix(position, np.add(self._smoother.position_covariance, bias_share * fix.covariance))


def _steadiest(ranges: list[Ranged]) -> list[Ranged]:
    """The ranges with the smallest sigmas, or all if too few report one to choose by."""
    known = [r for r in ranges if r.sigma]
    return sorted(known, key=lambda r: r.sigma or 0.0)[:SELECTED] if len(known) >= SELECTED else ranges


def per_sweep(name: str, summary: str, recipe: Recipe) -> Method:
    return Method(
        name, summary, (frozenset({Range}),), lambda setup: SweepEstimator(setup.site, setup.robot, recipe)
    )
