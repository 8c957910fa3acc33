"""The thesis's conditions for the range methods: known noise, a tuned process noise, and no outliers.

Without a `Tuning`, the methods take their error levels from the radio and the platform, and gate readings.
"""

from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import Layout, Ranged
from indoor_loc.estimators.snapshot.priors import Agility
from indoor_loc.published.range_filter import RangeFilter
from indoor_loc.published.sweep_pipeline import Recipe, SweepEstimator
from indoor_loc.robot import Robot
from indoor_loc.site import Site


@dataclass(frozen=True)
class Tuning:
    noise: float
    """Standard deviation of a range, in metres."""
    density: float = 0.0
    """Of white acceleration, or of white jerk for a constant-acceleration filter."""


class TunedLayout(Layout):
    """Ranges have the tuning's noise, no bias, and no error from their age."""

    def __init__(self, site: Site, robot: Robot, tuning: Tuning) -> None:
        super().__init__(site, robot)
        self.agility, self._variance = Agility(0.0, tuning.density, tuning.density), tuning.noise**2

    @property
    def origin(self) -> Array:
        """Of the layout's coordinates, in the map frame."""
        return np.asarray(self._origin)

    def variances(self, anchor: str, distance: float = 0.0) -> tuple[float, float]:
        return self._variance, 0.0


class TunedSweepEstimator(SweepEstimator):
    def __init__(self, site: Site, robot: Robot, recipe: Recipe, tuning: Tuning) -> None:
        super().__init__(site, robot, recipe)
        self._layout = TunedLayout(site, robot, tuning)


class Ungated:
    """The history of one anchor's ranges as a Kalman filter that takes every reading."""

    def __init__(self, first: Ranged, agility: Agility, accelerating: bool = False) -> None:
        density = agility.jerk_density if accelerating else agility.acceleration_density
        self._filter = RangeFilter(first.stamp, first.distance, first.noise_variance, density, accelerating)

    def add(self, reading: Ranged) -> None:
        self._filter.update(reading.stamp, reading.distance, reading.noise_variance)

    def at(self, stamp: float) -> tuple[float, float]:
        return self._filter.at(stamp)
