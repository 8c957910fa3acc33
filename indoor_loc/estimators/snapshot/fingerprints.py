"""Snapshot fixes from signal strengths."""

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate
from indoor_loc.measurements import Rssi
from indoor_loc.models.fingerprint.radio_map import Fix, radio_map_of
from indoor_loc.models.fingerprint.scans import Scan, Scanner
from indoor_loc.robot import Robot
from indoor_loc.site import Site

_KNOWN_HEIGHT_SIGMA, _UNKNOWN_HEIGHT_SIGMA = 0.1, 2.0


class SignalSolver:
    """One fix a scan."""

    def __init__(self, site: Site, robot: Robot) -> None:
        owners = None, *(number for number, floor in site.floors.items() if floor.radio_map)
        self._maps = {owner: own for owner in owners if (own := radio_map_of(site, owner))}
        if not self._maps:
            raise InputError("signal strengths need a radio map; make one with indoor-loc calibrate")
        self._height, self._scanner = robot.height, Scanner()

    def __call__(self, stamp: float, readings: Sequence[Rssi]) -> Estimate | None:
        if (scan := self._scanner.update(readings)) is None or (fix := self._locate(scan)) is None:
            return None
        covariance = np.eye(3) * (_UNKNOWN_HEIGHT_SIGMA if self._height is None else _KNOWN_HEIGHT_SIGMA) ** 2
        covariance[:2, :2] = fix.covariance
        pose = Estimate.of_position(stamp, np.append(fix.position, self._height or 0.0), covariance)
        return replace(pose, floor=fix.floor)

    def _locate(self, scan: Scan) -> Fix | None:
        """Of several maps, by the one that holds the most alike scan, or else the one that is surest."""
        found = []
        for owner, radio_map in self._maps.items():
            if fix := radio_map.locate(scan):
                unlikeness = radio_map.unlikeness(scan) if len(self._maps) > 1 else None
                rank = 1.0 if unlikeness is None else unlikeness, float(fix.covariance.trace())
                found.append((rank, fix if owner is None else fix._replace(floor=owner)))
        return min(found, key=itemgetter(0))[1] if found else None
