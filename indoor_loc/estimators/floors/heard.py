"""What it says of the floor that its sources are heard well, or that a scan is like its survey."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.floors.vertical import Integers
from indoor_loc.models.fingerprint.radio_map import radio_map_of
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.site import Site

CORRELATION_TIME, MOST_NATS = 10.0, 4.0
"""What is heard within this many seconds mistakes the floor alike, and together says no more than this."""
BEST_SOURCES = 4
HEARING_NATS = 4.0
"""For each factor of e by which a floor's best sources are heard less often."""
UNLIKENESS_NATS = 20.0
"""For each unit of distance from a floor's own survey."""
UNEQUIPPED_NATS = 0.3
"""By which a floor with no sources or survey explains what is heard worse than its neighbour does."""


@dataclass(frozen=True)
class Votes:
    """Implements `Evidence`."""

    scores: Mapping[int, float]
    """Log-likelihoods of the floors that have sources or a survey."""
    interval: float
    """Seconds since the last votes of this kind."""

    @property
    def floors(self) -> list[int]:
        best = max(self.scores.values())
        return [floor for floor, score in self.scores.items() if score > best - MOST_NATS]

    def log_likelihoods(self, heights: Array, sides: Integers) -> Array:
        scores = np.array([max(map(self._score, both)) for both in sides.tolist()]) - max(
            self.scores.values()
        )
        return min(self.interval / CORRELATION_TIME, 1.0) * np.maximum(scores, -MOST_NATS)

    def _score(self, floor: int) -> float:
        if floor in self.scores:
            return self.scores[floor]
        below, above = [n for n in self.scores if n < floor], [n for n in self.scores if n > floor]
        neighbours = sorted(below)[-1:] + sorted(above)[:1]
        return max(self.scores[number] - UNEQUIPPED_NATS * abs(number - floor) for number in neighbours)


def by_hearing(counts: Counter[tuple[int, str]], equipped: Collection[int], interval: float) -> Votes:
    """From the number of readings of each floor's sources. Only the best few, as some have more."""
    by_floor = defaultdict(list)
    for (floor, _), count in counts.most_common():
        by_floor[floor].append(count)
    return Votes(
        {n: HEARING_NATS * math.log(1 + sum(by_floor[n][:BEST_SOURCES])) for n in equipped}, interval
    )


def by_scan(scan: Scan, site: Site) -> Votes | None:
    whole = radio_map_of(site)
    scores = whole.floor_log_likelihoods(scan) if whole else {}
    own = {number: radio_map_of(site, number) for number, floor in site.floors.items() if floor.radio_map}
    if distances := {n: d for n, one in own.items() if one and (d := one.unlikeness(scan)) is not None}:
        # Maps that were fitted apart can be compared only by how near their nearest scans are.
        to_whole = whole.unlikeness(scan) if whole and scores else None
        scores = {number: score - UNLIKENESS_NATS * (to_whole or 0.0) for number, score in scores.items()}
        scores |= {number: -UNLIKENESS_NATS * distance for number, distance in distances.items()}
    return Votes(scores, scan.interval) if scores and max(scores.values()) > -UNLIKENESS_NATS else None
