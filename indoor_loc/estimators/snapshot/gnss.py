"""Snapshot fixes from GNSS: the receiver's own, moved into the map."""

from collections.abc import Sequence

import numpy as np

from indoor_loc.estimate import Estimate
from indoor_loc.estimators.snapshot.bearings import HEIGHT_SIGMA
from indoor_loc.estimators.snapshot.layout import KNOWN_HEIGHT_VARIANCE
from indoor_loc.measurements import GnssFix
from indoor_loc.models.gnss.accuracy import VERTICAL_FACTOR, reflection_of, sigma_of
from indoor_loc.models.gnss.frame import MapFrame
from indoor_loc.robot import Robot
from indoor_loc.site import Site


class GnssSolver:
    def __init__(self, site: Site, robot: Robot) -> None:
        self._frame, self._robot = MapFrame(site), robot

    def __call__(self, stamp: float, readings: Sequence[GnssFix]) -> Estimate:
        fix, (forward, left, up) = readings[-1], self._robot.gnss_antenna
        if self._robot.height is not None:
            z, var_z = self._robot.height, KNOWN_HEIGHT_VARIANCE
        elif (height := self._frame.height(fix.altitude)) is not None:
            z, var_z = height - up, (VERTICAL_FACTOR * sigma_of(fix)) ** 2
        else:
            z, var_z = 0.0, HEIGHT_SIGMA**2
        level = sigma_of(fix) ** 2 + reflection_of(fix) ** 2 + (forward**2 + left**2) / 2
        position = np.append(self._frame.to_map(fix.latitude, fix.longitude), z)
        return Estimate.of_position(stamp, position, np.diag((level, level, var_z)))
