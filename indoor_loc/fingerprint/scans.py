"""Groups signal strengths into scans.

Wi-Fi reports a batch under one stamp, partly from a cache. BLE reports packets one at a time.
"""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from indoor_loc.measurements import Measurement, Rssi

MAX_AGE = 10.0
"""Seconds. Younger cached entries are kept, since they fill in for transmitters that one sweep missed."""
SAME_HEARING = 0.1
"""Seconds within which two reports of a transmitter are one cached entry."""
MIN_DBM, MAX_DBM = -127.0, -1.0
"""Radios write 0, 100 or 127 for "no reading"."""

_BATCH = 3
_BATCH_PATIENCE = 3.0
_STREAM_PERIOD = 1.0
_STREAM_MEMORY = 3.0


@dataclass(frozen=True)
class Scan:
    stamp: float
    """When it was complete."""
    heard: float
    """When its typical entry was heard. The scan tells where the receiver was then."""
    levels: Mapping[str, float]
    """dBm, by transmitter."""
    interval: float = math.inf
    """Seconds since the scan before."""


class Scanner:
    """Gives a scan for each batch, or one a second from single packets. Stale entries are dropped."""

    def __init__(self) -> None:
        self._held: list[Rssi] = []
        self._last_heard: dict[str, float] = {}
        self._last_scan = -math.inf
        self._due: float | None = None

    def update(self, readings: Sequence[Rssi]) -> Scan | None:
        """Takes all the readings of one stamp; stamps increase. A batch with nothing new gives no scan."""
        usable = [r for r in readings if r.age <= MAX_AGE and MIN_DBM <= r.rssi <= MAX_DBM]
        if not any(self._is_new(reading) for reading in usable):
            return None
        stamp = usable[0].stamp
        self._last_heard = {name: t for name, t in self._last_heard.items() if stamp - t <= 2 * MAX_AGE}
        self._last_heard.update((reading.anchor, _heard(reading)) for reading in usable)
        self._held = [reading for reading in self._held if stamp - reading.stamp <= _STREAM_MEMORY]
        if self._due is None or (not self._held and stamp > self._due):
            self._due = stamp + _BATCH_PATIENCE - _STREAM_PERIOD
        self._held += usable
        is_batch = len(readings) >= _BATCH
        if not is_batch and stamp < self._due:
            return None
        scan = self._scan(stamp)
        self._last_scan, self._due = stamp, stamp + (_BATCH_PATIENCE if is_batch else _STREAM_PERIOD)
        if is_batch:
            self._held = []
        return scan

    def _is_new(self, reading: Rssi) -> bool:
        since = _heard(reading) - self._last_heard.get(reading.anchor, -math.inf)
        return since > (SAME_HEARING if reading.age > 0 else 0.0)

    def _scan(self, stamp: float) -> Scan:
        levels: dict[str, list[float]] = {}
        for reading in self._held:
            levels.setdefault(reading.anchor, []).append(reading.rssi)
        means = {name: sum(own) / len(own) for name, own in levels.items()}
        return Scan(stamp, statistics.median(map(_heard, self._held)), means, stamp - self._last_scan)


def scans(readings: Iterable[Measurement]) -> Iterator[Scan]:
    """The scans in readings of any kinds that are in order of their stamps."""
    scanner = Scanner()
    signals = (reading for reading in readings if isinstance(reading, Rssi))
    for _, epoch in groupby(signals, attrgetter("stamp")):
        if (scan := scanner.update(list(epoch))) is not None:
            yield scan


def _heard(reading: Rssi) -> float:
    return reading.stamp - max(reading.age, 0.0)
