"""Scans as evidence.

A radio map misplaces scan after scan the same way. So each particle carries a guess of that shift, and the
scans are compared with the shifted place. Averaging then removes their scatter and leaves the shift in doubt.
"""

import math
from dataclasses import replace

from numpy.random import Generator

from indoor_loc.estimate import Array
from indoor_loc.fingerprint.radio_map import RadioMap
from indoor_loc.fingerprint.scans import Scan
from indoor_loc.particles.cloud import Cloud, Vectors, points, scatter

SHIFT = 0.7
"""Its standard deviation on each axis, as a share of the map's mean error."""
SHIFT_DISTANCE, SHIFT_TIME = 30.0, 300.0
SCAN_TIME = 2.0
POWER = 1.0


class Signals:
    def __init__(self, radio_map: RadioMap) -> None:
        self._map, self._sigma = radio_map, SHIFT * radio_map.accuracy.mean_error

    def shifts(self, count: int, random: Generator) -> Vectors:
        return self._sigma * scatter(count, random)

    def drifted(self, cloud: Cloud, metres: float, seconds: float, random: Generator) -> Cloud:
        kept = math.exp(-metres / SHIFT_DISTANCE - seconds / SHIFT_TIME)
        fresh = math.sqrt(1 - kept * kept) * self.shifts(len(cloud), random)
        return replace(cloud, shifts=kept * cloud.shifts + fresh)

    def log_likelihood(self, scan: Scan, shifted: Vectors) -> Array:
        alone = replace(scan, interval=math.inf)
        return POWER * self._map.log_likelihood(alone, points(shifted))
