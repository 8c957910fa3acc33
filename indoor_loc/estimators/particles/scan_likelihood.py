"""Scans as evidence."""

import math
from dataclasses import replace

from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.cloud import Vectors, points
from indoor_loc.models.fingerprint.radio_map import RadioMap
from indoor_loc.models.fingerprint.scans import Scan

TEMPERING = 0.4
"""The exponent of a scan's likelihood, since a radio map misplaces scan after scan the same way."""
LEAST_INTERVAL = 0.9
UNMODELLED = 0.5
"""Sigma of the error that scans share and no particle holds, as a share of the map's mean error."""


class ScanLikelihood:
    def __init__(self, radio_map: RadioMap) -> None:
        self._map = radio_map
        self.unmodelled = UNMODELLED * radio_map.accuracy.mean_error
        self._transmitters = frozenset(radio_map.transmitters)

    def is_news(self, scan: Scan, last: Scan | None) -> bool:
        """A scan hard on the heels of the last repeats it, unless it is far fuller, as Wi-Fi is after BLE."""
        if self._transmitters.isdisjoint(scan.levels):
            return False
        return (
            not last or scan.stamp - last.stamp >= LEAST_INTERVAL or len(scan.levels) > 2 * len(last.levels)
        )

    def log_likelihood(self, scan: Scan, places: Vectors) -> Array:
        alone = replace(scan, interval=math.inf)
        return TEMPERING * self._map.log_likelihood(alone, points(places))
