"""What it says of the floor that its sources are heard well, or that a scan is like its survey."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from statistics import median

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.estimators.floors.vertical import Integers
from indoor_loc.measurements import Measurement, Range, Rssi
from indoor_loc.models.fingerprint.radio_map import radio_map_of
from indoor_loc.models.fingerprint.scans import MAX_DBM, MIN_DBM, Scan, Scanner
from indoor_loc.site import Site

CORRELATION_TIME, MOST_NATS = 10.0, 4.0
"""What is heard within this many seconds mistakes the floor alike, and together says no more than this."""
BEST_SOURCES = 4
HEARING_NATS = 4.0
"""For each factor of e by which a floor's best sources are heard less often."""
UNLIKENESS_NATS = 20.0
"""For each unit of distance from a floor's own survey."""
SLAB_NATS = 1.0
"""Against a floor with no sources or survey, for each slab that what is heard must have come through."""
GUESSED_DOUBT = 0.3
FAMILIAR, FOREIGN = 1.3, 2.0
"""Distances from the nearest surveyed scan, as multiples of what is usual on surveyed floors."""
RECENT_SCANS = 100


@dataclass(frozen=True)
class Votes:
    """Implements `Evidence`."""

    scores: Mapping[int, float]
    """Log-likelihoods of the floors that have sources or a survey."""
    interval: float
    """Seconds since the last votes of this kind."""
    levels: Levels
    familiarity: float = 1.0
    """From 0 to 1: how like an equipped floor it sounds."""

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
        """A floor with nothing of its own hears what its neighbours do."""
        if floor in self.scores:
            return self.scores[floor]
        below, above = [n for n in self.scores if n < floor], [n for n in self.scores if n > floor]
        # The first slab counts only as far as a barometer may have been misread, for want of elevations.
        doubt = 0.0 if floor in self.levels.listed else GUESSED_DOUBT if below and above else 1.0
        return max(
            self.scores[number] - SLAB_NATS * (abs(number - floor) - 1 + doubt * self.familiarity)
            for number in sorted(below)[-1:] + sorted(above)[:1]
        )


def loudness(reading: Measurement) -> float:
    """1, but more for a range that comes with a strong signal: ten times as much for 30 dB."""
    rssi = reading.rssi if isinstance(reading, Range) else None
    return 10 ** ((rssi - MIN_DBM) / 30 - 1) if rssi is not None and MIN_DBM <= rssi <= MAX_DBM else 1.0


def by_hearing(counts: Mapping[tuple[int, str], float], equipped: Collection[int]) -> dict[int, float]:
    """From the summed `loudness` of each floor's sources. Only the best few, as some have more."""
    by_floor = defaultdict(list)
    for (floor, _), count in sorted(counts.items(), key=lambda item: -item[1]):
        by_floor[floor].append(count)
    return {n: HEARING_NATS * math.log(1 + sum(by_floor[n][:BEST_SOURCES])) for n in equipped}


class ScanVoter:
    def __init__(self, site: Site, levels: Levels) -> None:
        self._levels, self._whole = levels, radio_map_of(site)
        maps = {
            number: radio_map_of(site, number) for number, floor in site.floors.items() if floor.radio_map
        }
        self._own = {number: radio_map for number, radio_map in maps.items() if radio_map}
        self.floors = {*self._own, *(self._whole.floors if self._whole and self._whole.has_floors else ())}
        """Those that were surveyed."""
        self._scanner, self._scanned = Scanner(), -math.inf
        self._distances: deque[float] = deque(maxlen=RECENT_SCANS)

    def votes(self, readings: Sequence[Rssi], floor: int) -> Iterator[Votes]:
        """`floor` is where the robot is thought to be."""
        for stamp, epoch in itertools.groupby(readings, attrgetter("stamp")):
            if stamp > self._scanned:
                self._scanned, scan = stamp, self._scanner.update(list(epoch))
                if scan and (votes := self._of(scan, floor)):
                    yield votes

    def _of(self, scan: Scan, floor: int) -> Votes | None:
        scores = self._whole.floor_log_likelihoods(scan) if self._whole else {}
        to_whole = self._whole.unlikeness(scan) if self._whole and scores else None
        distances = {n: d for n, own in self._own.items() if (d := own.unlikeness(scan)) is not None}
        nearest = min((*distances.values(), 1.0 if to_whole is None else to_whole))
        if not scores and nearest >= 1:
            return None
        # Maps that were fitted apart can be compared only by how near their nearest scans are.
        scores = {number: score - UNLIKENESS_NATS * (to_whole or 0.0) for number, score in scores.items()}
        scores |= {number: -UNLIKENESS_NATS * distance for number, distance in distances.items()}
        if floor in self.floors or not self._distances:
            self._distances.append(nearest)
        familiarity = np.interp(nearest / max(median(self._distances), 0.01), (FAMILIAR, FOREIGN), (1, 0))
        return Votes(scores, scan.interval, self._levels, float(familiarity))
