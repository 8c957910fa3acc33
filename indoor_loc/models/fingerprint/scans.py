"""Groups signal strengths into scans.

Wi-Fi reports a batch under one stamp, partly from a cache. BLE reports packets one at a time.
"""

import copy
import math
import re
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from indoor_loc.measurements import Measurement, Rssi

MAX_AGE = 10.0
"""Seconds. Younger cached entries are kept, since they fill in for transmitters that one sweep missed."""
SAME_RECEPTION = 0.1
"""Seconds within which two reports of a transmitter are one cached entry."""
MIN_DBM, MAX_DBM = -127.0, -1.0
"""Radios write 0, 100 or 127 for "no reading"."""

_SMALL_BATCH, _LARGE_BATCH = 3, 6
_LULL = 0.05
_BATCH_TIMEOUT = 3.0
_STREAM_PERIOD = 1.0
_STREAM_MEMORY = 3.0
_MAC = re.compile(r"(?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}")


@dataclass(frozen=True)
class Scan:
    stamp: float
    """When it was complete."""
    heard: float
    """The scan tells where the receiver was at this time."""
    levels: Mapping[str, float]
    """dBm, by transmitter."""
    interval: float = math.inf
    """Seconds since the scan before."""


class Freshness:
    """Filters out the repeats that come from a radio's cache of past receptions."""

    def __init__(self) -> None:
        self._last_heard: dict[str, float] = {}

    def usable(self, readings: Sequence[Rssi]) -> list[Rssi]:
        """Of one stamp's readings, those that are not stale. None at all if they only repeat earlier ones."""
        usable = [r for r in readings if r.age <= MAX_AGE and MIN_DBM <= r.rssi <= MAX_DBM]
        if not any(self._is_new(reading) for reading in usable):
            return []
        now = usable[0].stamp
        recent = {name: heard for name, heard in self._last_heard.items() if now - heard <= MAX_AGE}
        self._last_heard = recent | {reading.anchor: _heard(reading) for reading in usable}
        return usable

    def _is_new(self, reading: Rssi) -> bool:
        apart = abs(_heard(reading) - self._last_heard.get(reading.anchor, -math.inf))
        return apart > (SAME_RECEPTION if reading.age > 0 else 0.0)


class Scanner:
    """Gives a scan for each batch, or one a second from single packets."""

    def __init__(self) -> None:
        self._freshness = Freshness()
        self._held: list[Rssi] = []
        self._last_scan = self._last_stamp = -math.inf
        self._due = -math.inf

    def __copy__(self) -> "Scanner":
        """One that goes on by itself, as a filter needs in order to rewind."""
        twin = Scanner()
        vars(twin).update(vars(self), _freshness=copy.copy(self._freshness))
        return twin

    def update(self, readings: Sequence[Rssi]) -> Scan | None:
        """Takes all the readings of one stamp; stamps increase. A batch with nothing new gives no scan."""
        if not (usable := self._freshness.usable(readings)):
            return None
        stamp = usable[0].stamp
        self._held = [reading for reading in self._held if stamp - reading.stamp <= _STREAM_MEMORY]
        if not self._held and stamp > self._due:
            self._due = stamp + _BATCH_TIMEOUT
        self._held += usable
        # A few packets may share a stamp by chance, so the smaller a batch, the longer the lull before it.
        lull = stamp - self._last_stamp
        fewest = 1 if MAX_AGE < lull < math.inf else _SMALL_BATCH if lull >= _LULL else _LARGE_BATCH
        is_batch = len(readings) >= fewest
        self._last_stamp = stamp
        if not is_batch and stamp < self._due:
            return None
        # A sweep fits the place of its newest entry better than that of its median one. The likely cause is
        # that a walker's body shades the transmitters behind.
        heard = max(map(_heard, usable)) if is_batch else statistics.median(map(_heard, self._held))
        scan = Scan(stamp, heard, self._mean_levels(), stamp - self._last_scan)
        self._last_scan, self._due = stamp, stamp + (_BATCH_TIMEOUT if is_batch else _STREAM_PERIOD)
        if is_batch:
            self._held = []
        return scan

    def _mean_levels(self) -> dict[str, float]:
        levels: dict[str, list[float]] = {}
        for reading in self._held:
            levels.setdefault(transmitter_id(reading.anchor), []).append(reading.rssi)
        return {name: _mean_power(own) for name, own in levels.items()}


def scans(readings: Iterable[Measurement]) -> Iterator[Scan]:
    """The scans in readings of any kinds that are in order of their stamps."""
    scanner = Scanner()
    signals = (reading for reading in readings if isinstance(reading, Rssi))
    for _, epoch in groupby(signals, attrgetter("stamp")):
        if (scan := scanner.update(list(epoch))) is not None:
            yield scan


def transmitter_id(text: str) -> str:
    """Radios spell MAC addresses in either case, so all are made lower case. Other ids are kept."""
    return text.lower() if _MAC.fullmatch(text) else text


def radio_id(transmitter: str) -> str:
    """An access point with several networks varies the first byte of its address for each."""
    return "xx" + transmitter[2:] if _MAC.fullmatch(transmitter) else transmitter


def _mean_power(levels: Sequence[float]) -> float:
    """In dBm. A mean of decibels would be pulled down by each deep fade."""
    if len(levels) == 1:
        return levels[0]
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels) / len(levels))


def _heard(reading: Rssi) -> float:
    return reading.stamp - max(reading.age, 0.0)
