"""What the position sensors have said since the particles were last weighed."""

import copy
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.scan_likelihood import ScanLikelihood
from indoor_loc.estimators.tracker.sensors.fingerprints import ScanFix
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.suite import SENSORS, Suite
from indoor_loc.measurements import Measurement, Range, RangeDifference, Rssi
from indoor_loc.models.fingerprint.radio_map import RadioMap
from indoor_loc.models.fingerprint.scans import Scan, Scanner
from indoor_loc.robot import Robot
from indoor_loc.site import Site

LINKED_KINDS = tuple(kind for kind in SENSORS if kind is not ScanFix)
"""The tracker's own. It reduces a scan to a fix, whereas particles can take the whole likelihood."""
_RANGED = (Range, RangeDifference)
# Seconds for which the readings of one link err the same way, and so say no more than one reading does.
SHARED_FOR, USUALLY_SHARED_FOR = {"wifi": 2.5, "ble": 2.5}, 0.5
FORGET_AFTER = 10.0
SURVEY_MARGIN = 3.0


class Clue(NamedTuple):
    batch: Batch
    tempering: float
    """The exponent of its likelihood: the share of its information that earlier readings did not give."""
    rise: float
    """The height of the receiver above the body origin, where the batch does not add it."""


@dataclass(frozen=True)
class Inbox:
    links: Mapping[Hashable, Measurement] = field(default_factory=dict)
    """The latest reading of each link that has not been used."""
    used: Mapping[Hashable, float] = field(default_factory=dict)
    scans: tuple[Scan, ...] = ()
    scanner: Scanner = field(default_factory=Scanner)
    last_scan: Scan | None = None

    def emptied(self, now: float) -> "Inbox":
        used = {link: stamp for link, stamp in self.used.items() if now - stamp < FORGET_AFTER}
        return Inbox({}, used | dict.fromkeys(self.links, now), (), self.scanner, self.last_scan)


def scanned(scanner: Scanner, readings: Sequence[Rssi]) -> tuple[Scanner, tuple[Scan, ...]]:
    """The scans that `readings` complete, and a new scanner to go on with."""
    if not readings:
        return scanner, ()
    scanner = copy.copy(scanner)
    ordered = sorted(readings, key=attrgetter("stamp", "anchor", "age", "rssi"))
    scans = [scanner.update(list(epoch)) for _, epoch in groupby(ordered, attrgetter("stamp"))]
    return scanner, tuple(filter(None, scans))


class Sensors:
    def __init__(self, site: Site, robot: Robot, radio_map: RadioMap | None) -> None:
        self._site, self._suite, self._radio_map = site, Suite(site, robot), radio_map
        self.signals = ScanLikelihood(radio_map) if radio_map else None
        self.lever_arm = complex(*self._suite.lever_arm[:2])

    def received(self, inbox: Inbox, kinds: Mapping[type, Sequence[Any]]) -> Inbox:
        linked = self._suite.sort(reading for kind in LINKED_KINDS for reading in kinds.get(kind, ()))
        scanner, scans = scanned(inbox.scanner, kinds.get(Rssi, ()))
        kept, last = inbox.scans, inbox.last_scan
        for scan in scans:
            if self.signals and self.signals.is_news(scan, last):
                kept, last = (*kept, scan), scan
        links = {**inbox.links, **self._suite.by_link(linked)}
        return Inbox(links, inbox.used, kept, scanner, last)

    def clues(self, inbox: Inbox, now: float) -> list[Clue]:
        groups: dict[tuple[type, str], dict[Hashable, Measurement]] = {}
        for link, reading in inbox.links.items():
            medium = self._site.anchors[reading.anchor].radio if isinstance(reading, _RANGED) else ""
            groups.setdefault((type(reading), medium), {})[link] = reading
        clues = []
        for (kind, radio), links in groups.items():
            waits = np.array([now - inbox.used.get(link, -math.inf) for link in links])
            tempering = float(np.minimum(waits / SHARED_FOR.get(radio, USUALLY_SHARED_FOR), 1.0).mean())
            rise = float(self._suite.lever_arm[2]) if kind in _RANGED else 0.0
            clues += [
                Clue(batch, tempering, rise) for batch in self._suite.batches({kind: [*links.values()]})
            ]
        return clues

    def bounds(self, clues: Sequence[Clue]) -> tuple[Array, Array] | None:
        """Opposite corners of the area in which the clues, or else a scan, could have been heard."""
        marks = [
            (places[:, :2], reach) for places, reach in (c.batch.landmarks() for c in clues) if len(places)
        ]
        if not marks and self._radio_map:
            marks = [(self._radio_map.positions, SURVEY_MARGIN)]
        if not marks:
            return None
        places, reach = np.concatenate([m[0] for m in marks]), max(min(m[1] for m in marks), 1.0)
        return places.min(0) - reach, places.max(0) + reach


def clue_log_likelihood(clue: Clue, places: Array, heights: Array, blur: Array) -> Array:
    """For receivers at `places` (N x 2), allowing each reading a further error of `blur` metres."""
    return clue.batch.log_likelihood(np.column_stack((places, heights + clue.rise)), blur)
