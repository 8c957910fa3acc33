"""The floor of something that flies, whose estimator has the height from the anchors of every floor."""

import math
from dataclasses import replace

from indoor_loc.estimate import Estimate, Estimator, Status
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.measurements import Measurement

HYSTERESIS = 0.3
"""Metres, or two standard deviations if that is more."""


class Flying:
    """Implements `Estimator`."""

    def __init__(self, behind: Estimator, levels: Levels) -> None:
        self.behind, self._levels = behind, levels
        self._floor: int | None = None

    def add(self, reading: Measurement) -> None:
        self.behind.add(reading)

    def poses_until(self, stamp: float) -> list[Estimate]:
        return [replace(pose, floor=self._floor_of(pose)) for pose in self.behind.poses_until(stamp)]

    def status(self) -> Status:
        status = self.behind.status()
        return (
            status if self._floor is None else replace(status, learnt={**status.learnt, "floor": self._floor})
        )

    def _floor_of(self, pose: Estimate) -> int:
        height, margin = pose.position.item(2), max(HYSTERESIS, 2 * math.sqrt(pose.covariance[2, 2]))
        under = self._levels.under
        if self._floor is None or not under(height - margin) <= self._floor <= under(height + margin):
            self._floor = under(height)
        return self._floor
