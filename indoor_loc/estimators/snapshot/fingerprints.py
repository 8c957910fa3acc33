"""Snapshot fixes from signal strengths."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate
from indoor_loc.measurements import Rssi
from indoor_loc.models.fingerprint.radio_map import radio_map_of
from indoor_loc.models.fingerprint.scans import Scanner
from indoor_loc.robot import Robot
from indoor_loc.site import Site

_KNOWN_HEIGHT_SIGMA, _UNKNOWN_HEIGHT_SIGMA = 0.1, 2.0


class SignalSolver:
    """One fix a scan."""

    def __init__(self, site: Site, robot: Robot) -> None:
        if (radio_map := radio_map_of(site)) is None:
            raise InputError("signal strengths need a radio map; make one with indoor-loc calibrate")
        self._map, self._height, self._scanner = radio_map, robot.height, Scanner()

    def __call__(self, stamp: float, readings: Sequence[Rssi]) -> Estimate | None:
        if (scan := self._scanner.update(readings)) is None or (fix := self._map.locate(scan)) is None:
            return None
        covariance = np.eye(3) * (_UNKNOWN_HEIGHT_SIGMA if self._height is None else _KNOWN_HEIGHT_SIGMA) ** 2
        covariance[:2, :2] = fix.covariance
        pose = Estimate.of_position(stamp, np.append(fix.position, self._height or 0.0), covariance)
        return replace(pose, floor=fix.floor)
