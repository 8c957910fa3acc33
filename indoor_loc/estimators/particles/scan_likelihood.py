"""Scans as evidence.

A radio map misplaces scan after scan the same way. So each particle carries a guess of that shift, and the
scans are compared with the shifted place. Averaging then removes their scatter and leaves the shift unknown.
"""

import math
from dataclasses import replace

from numpy.random import Generator

from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.cloud import Cloud, Vectors, points, scatter
from indoor_loc.models.fingerprint.radio_map import RadioMap
from indoor_loc.models.fingerprint.scans import Scan

SHIFT = 0.5
"""The shift's standard deviation on each axis, as a share of the map's mean error."""
SHIFT_DISTANCE, SHIFT_TIME = 30.0, 300.0
"""Metres walked, or seconds, over which the shift decorrelates."""
TEMPERING = 0.6
"""The exponent of a scan's likelihood. The shift holds most of what scans have in common, but not all."""
LEAST_INTERVAL = 0.9
UNMODELLED = 0.35
"""Errors that no particle holds, as a share of the map's mean error. Most are where the survey is thin."""


class ScanLikelihood:
    def __init__(self, radio_map: RadioMap) -> None:
        self._map, self._sigma = radio_map, SHIFT * radio_map.accuracy.mean_error
        self.unmodelled = UNMODELLED * radio_map.accuracy.mean_error
        self._transmitters = frozenset(radio_map.transmitters)

    def is_news(self, scan: Scan, last: Scan | None) -> bool:
        """A scan hard on the heels of the last repeats it, unless it is far fuller, as Wi-Fi is after BLE."""
        if self._transmitters.isdisjoint(scan.levels):
            return False
        return (
            not last or scan.stamp - last.stamp >= LEAST_INTERVAL or len(scan.levels) > 2 * len(last.levels)
        )

    def shifts(self, count: int, random: Generator) -> Vectors:
        return self._sigma * scatter(count, random)

    def drifted(self, cloud: Cloud, metres: float, seconds: float, random: Generator) -> Cloud:
        kept = math.exp(-metres / SHIFT_DISTANCE - seconds / SHIFT_TIME)
        fresh = math.sqrt(1 - kept * kept) * self.shifts(len(cloud), random)
        return replace(cloud, shifts=kept * cloud.shifts + fresh)

    def log_likelihood(self, scan: Scan, shifted: Vectors) -> Array:
        alone = replace(scan, interval=math.inf)
        return TEMPERING * self._map.log_likelihood(alone, points(shifted))
