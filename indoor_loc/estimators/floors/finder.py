"""Follows the floor from readings, and lets through those that belong to it."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from indoor_loc.estimators.floors import sensors
from indoor_loc.estimators.floors.heard import ScanVoter, Votes, by_hearing, loudness
from indoor_loc.estimators.floors.levels import LOWEST_STOREY, Levels, flattened, lamp_floors
from indoor_loc.estimators.floors.ranges import FINE_RADIOS, ON_THE_FLOOR, RangeEvidence, levelled
from indoor_loc.estimators.floors.vertical import HEIGHT, SPEED, Evidence, VerticalFilter
from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Imu,
    Light,
    Measurement,
    PeerRange,
    Pressure,
    Range,
    RangeDifference,
    Rssi,
)
from indoor_loc.models.fingerprint.radio_map import radio_map_of
from indoor_loc.robot import Robot
from indoor_loc.site import Site, raised

ROUND = 1.0
"""Seconds between two looks at the anchors and lamps."""
SENSOR_TIMEOUT = 5.0
SURE = 0.8
"""The probability at which another floor is announced. It is well over a half, against flicker."""
LEAST_SPREAD = 0.2
"""Metres of doubt in any height, so that a pause half way up a stair tosses no coin."""
LEAST_RISE = 0.15
UNEQUIPPED_START = -4.0
"""The log-odds of starting on a floor that has no sources and no survey."""

GATED = Range, RangeDifference, Bearing, Light, GnssFix, PeerRange
"""The kinds that `FloorFinder.admitted` may withhold or change."""


class Storey(NamedTuple):
    """Where the robot is in the building's height."""

    stamp: float
    floor: int
    probability: float
    """Of that floor being the nearest."""
    height: float
    """Of the ground or the lift's car under the robot."""
    speed: float
    variance: float
    settled: bool
    """Whether it is on that floor, and not on the way between two."""
    founded: bool = False
    """Whether any anchor, lamp or scan has spoken yet."""


def has_floors(site: Site) -> bool:
    return bool(site.floors) or bool((radio_map := radio_map_of(site)) and radio_map.has_floors)


class FloorFinder:
    def __init__(self, site: Site, robot: Robot) -> None:
        self.levels, self.flat, self._robot = Levels(site), flattened(site), robot
        anchors = {**self.flat.anchors, **self.flat.unplaced}
        self._anchor_floors = {name: one.floor for name, one in anchors.items() if one.floor is not None}
        self._lamp_floors = lamp_floors(site)
        self._scans = ScanVoter(site, self.levels)
        self.floors = sorted({*site.floors, *self._scans.floors}, key=abs)
        """Those that are listed or surveyed, from the ground outwards."""
        self._equipped = {*self._anchor_floors.values(), *self._lamp_floors.values()}
        priors = {
            n: 0.0 if n in self._equipped | self._scans.floors else UNEQUIPPED_START for n in self.floors
        }
        self._filter = VerticalFilter(self.levels, priors)
        # A walker's bounces drown a lift's push, and a guessed storey is no measure for it.
        feels_lifts = robot.platform == "wheeled" and self.levels.listed and robot.corrections.imu.use
        self.kinds = frozenset((Pressure, Rssi, *GATED, *([Imu] if feels_lifts else [])))
        self._fine = {name for name, anchor in site.anchors.items() if anchor.radio in FINE_RADIOS}
        self._counts: defaultdict[tuple[int, str], float] = defaultdict(float)
        self._ranges: dict[str, Range | RangeDifference] = {}
        self._last_round = self._last_pressure = self._last_sensed = -math.inf
        self.storey = self._summary(-math.inf, self.floors[0], founded=False)

    def step(self, now: float, readings: Sequence[Measurement]) -> None:
        """Takes the plausible readings since the last step, in order."""
        kinds: defaultdict[type, list[Any]] = defaultdict(list)
        for reading in readings:
            kinds[type(reading)].append(reading)
        seconds = now - self.storey.stamp if self.storey.stamp > -math.inf else ROUND
        altitude = sensors.altitude(kinds[Pressure], now - self._last_pressure)
        push = sensors.upward_acceleration(kinds[Imu], self._robot.corrections.imu.acceleration_scale)
        # After a gap, anything may have happened unseen.
        senses_height = now - self._last_sensed <= SENSOR_TIMEOUT
        self._last_pressure = now if altitude else self._last_pressure
        self._last_sensed = now if altitude or push else self._last_sensed
        evidence = [*self._by_sources(kinds, now), *self._scans.votes(kinds[Rssi], self.storey.floor)]
        self._filter.step(seconds, senses_height, altitude, push, evidence)
        self.storey = self._summary(now, self.storey.floor, self.storey.founded or bool(evidence))

    def admitted(self, reading: Measurement) -> Measurement | None:
        """As an estimator on the flattened site may use it. None if it is from another floor."""
        storey = self.storey
        here = None, storey.floor if storey.settled and (storey.founded or len(self.floors) == 1) else None
        match reading:
            case Range() if self._is_above(reading.anchor):
                rise = storey.height - self.levels.height(storey.floor)
                return levelled(
                    reading, self.flat.anchors[reading.anchor], self._robot, rise, storey.variance
                )
            case Range() | Bearing():
                return reading if self._anchor_floors.get(reading.anchor) in here else None
            case RangeDifference():
                ends = reading.anchor, reading.reference
                return reading if all(self._anchor_floors.get(end) in here for end in ends) else None
            case Light():
                return reading if self._lamp_floors.get(reading.luminaire) in here else None
            case GnssFix() if self.levels.listed:
                return replace(reading, altitude=None)
            case PeerRange() if self.levels.listed:
                floor = self.levels.under(reading.end[2])
                lowered = raised(reading.end, -self.levels.height(floor))
                return replace(reading, end=lowered) if floor in here else None
        return reading

    def _is_above(self, anchor: str) -> bool:
        """Whether the robot is on its way up from the anchor's floor, or down to it, with no slab between."""
        storey = self.storey
        is_raised = storey.height > self.levels.height(storey.floor) + LEAST_RISE
        return is_raised and anchor in self.flat.anchors and self._anchor_floors.get(anchor) == storey.floor

    def _by_sources(self, kinds: dict[type, list[Any]], now: float) -> Iterator[Evidence]:
        for reading in itertools.chain(kinds[Bearing], kinds[RangeDifference], kinds[Range]):
            ends = reading.anchor, getattr(reading, "reference", reading.anchor)
            if all(end in self._anchor_floors for end in ends):
                self._counts[self._anchor_floors[reading.anchor], reading.anchor] += loudness(reading)
                if not isinstance(reading, Bearing) and self._fine.issuperset(ends):
                    self._ranges[reading.anchor] = reading
        for reading in kinds[Light]:
            is_seen = not reading.weak and reading.rss > self._robot.photodiode.floor
            if is_seen and reading.luminaire in self._lamp_floors:
                self._counts[self._lamp_floors[reading.luminaire], reading.luminaire] += 1
        if not self._counts or (interval := now - self._last_round) < ROUND:
            return
        if self._ranges:
            yield RangeEvidence(list(self._ranges.values()), now, self.flat, self._robot, self.levels)
        # No light passes a slab, so each look at the lamps counts in full.
        yield Votes(
            by_hearing(self._counts, self._equipped), math.inf if kinds[Light] else interval, self.levels
        )
        self._counts, self._ranges, self._last_round = defaultdict(float), {}, now

    def _summary(self, now: float, floor: int, founded: bool) -> Storey:
        mixture, floors = self._filter.mixture, self._filter.floors
        weights = np.exp(mixture.log_weights)
        weights /= weights.sum()
        heights, variances = mixture.means[:, HEIGHT], np.maximum(mixture.covariances[:, HEIGHT, HEIGHT], 0)
        chances: defaultdict[int, float] = defaultdict(float)
        for weight, height, spread in np.column_stack((weights, heights, np.sqrt(variances))).tolist():
            for number, share in self.levels.shares(height, max(spread, LEAST_SPREAD)).items():
                chances[number] += share * weight
        likeliest = max(chances, key=chances.__getitem__)
        is_first_word = founded and not self.storey.founded
        if chances[likeliest] >= SURE or chances[floor] < (1 - SURE) / 2 or is_first_word:
            floor = likeliest
        # The mean of two floors is on neither, so the height is that of one cluster.
        best = heights[np.argmax(weights * np.where(floors == floor, 1.0, 1 - SURE))]
        near = weights * (np.abs(heights - best) < LOWEST_STOREY / 2)
        near /= near.sum()
        height = float(near @ heights)
        variance = float(weights @ (variances + (heights - height) ** 2))
        settled = abs(height - self.levels.height(floor)) <= ON_THE_FLOOR
        speed = float(near @ mixture.means[:, SPEED])
        return Storey(now, floor, chances[floor], height, speed, variance, settled, founded)
