"""Ranges and range differences, with the errors of real radios."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array
from indoor_loc.measurements import Range, RangeDifference
from indoor_loc.robot import ORIGIN
from indoor_loc.simulation.world import Stream, World, during

Indices = NDArray[np.intp]

WIFI_SIGMA = 0.6
WIFI_TAIL = (0.3, 0.08)
"""Mean of the multipath delay: metres, and metres per metre of distance."""


@dataclass(frozen=True)
class Blockage:
    """Each anchor is hidden now and then, and its signal takes a longer way."""

    share: float = 0.1
    """Of the time, under 1."""
    duration: float = 3.0
    """Mean of a stretch."""
    excess: float = 0.6
    """Mean extra path in metres. Each stretch has its own."""

    def extra_path(self, stamps: Array, rng: np.random.Generator) -> Array:
        if self.share <= 0 or len(stamps) == 0:
            return np.zeros_like(stamps)
        cycle = self.duration / self.share
        count = 2 * int(stamps[-1] / cycle) + 20
        edges = np.cumsum(rng.exponential([cycle - self.duration, self.duration], (count, 2)))
        levels = np.column_stack([np.zeros(count), rng.gamma(2.0, self.excess / 2, count)]).ravel()
        stretch = np.minimum(np.searchsorted(edges, stamps), len(levels) - 1)
        return np.asarray(levels[stretch] * rng.uniform(0.8, 1.2, len(stamps)))


@dataclass(frozen=True)
class Slab:
    """What each floor between a tag and an anchor does to a signal."""

    excess: float = 0.7
    """Mean extra path in metres. Each anchor has its own."""
    passes: float = 0.6
    """Chance that a signal gets through."""

    def crossed(
        self, world: World, stamps: Array, anchor: Indices, rng: np.random.Generator
    ) -> tuple[Array, NDArray[np.bool_]]:
        """The extra path of each signal, and whether it got through."""
        heights = np.array([entry.position[2] for entry in world.site.anchors.values()])
        slabs = world.slabs(world.motion.position(stamps)[:, 2], heights[anchor])
        delays = slabs * self.excess * rng.uniform(0.5, 1.5, len(heights))[anchor]
        return delays, rng.random(len(stamps)) < self.passes**slabs


@dataclass(frozen=True)
class Ranging:
    """range = scale * distance + offset + anchor bias + blocked path + noise, from each of the robot's tags.

    An anchor whose radio is `wifi` has WIFI_SIGMA for `sigma`, and a long tail that grows with distance.
    """

    rate: float = 10.0
    """Rounds a second. A round asks every anchor once from every tag."""
    sequential: bool = True
    """Spread a round over its period. Otherwise all its ranges share one stamp."""
    sigma: float = 0.05
    offset: float = 0.0
    scale: float = 1.0
    anchor_bias: Mapping[str, float] = field(default_factory=dict)
    blockage: Blockage | None = None
    dropout: float = 0.0
    """Chance that any one range is lost."""
    outages: tuple[tuple[float, float], ...] = ()
    """Spans of time with no ranges at all."""
    max_range: float = 60.0
    slab: Slab = Slab()

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        anchors, tags = world.site.anchors, world.robot.tags
        links = len(anchors) * max(len(tags), 1)
        stamps = world.ticks(self.rate * links) if self.sequential else world.ticks(self.rate).repeat(links)
        tag, anchor = np.divmod(np.arange(len(stamps)) % links, len(anchors))
        distance = _distances(world, stamps, anchor, np.array(list(tags.values()) or [ORIGIN])[tag])

        wifi = np.array([entry.radio == "wifi" for entry in anchors.values()])[anchor]
        noise = rng.normal(0.0, np.where(wifi, WIFI_SIGMA, self.sigma))
        noise += wifi * rng.exponential(WIFI_TAIL[0] + WIFI_TAIL[1] * distance)
        heard = (rng.random(len(stamps)) >= self.dropout) & (distance <= self.max_range)
        path_error = _path_errors(world, stamps, anchor, self.anchor_bias, self.blockage, rng)
        ranges = self.scale * distance + self.offset + path_error + noise
        delays, passed = self.slab.crossed(world, stamps, anchor, rng)
        ranges, heard = ranges + delays, heard & passed

        tag_ids = np.array(list(tags), dtype=object)[tag] if tags else np.full(len(stamps), None)
        columns = (stamps, _ids(world)[anchor], ranges, np.full(len(stamps), None), tag_ids)
        return Stream(Range, columns).where(heard & ~during(stamps, self.outages))


@dataclass(frozen=True)
class Tdoa:
    """Range differences at the robot's first tag."""

    rate: float = 10.0
    """Rounds a second."""
    sequential: bool = True
    """Each anchor in turn, against the one before. Otherwise all at once, against the first anchor."""
    sigma: float = 0.07
    """Of one arrival, in metres. Simultaneous differences share the error of their reference."""
    anchor_bias: Mapping[str, float] = field(default_factory=dict)
    blockage: Blockage | None = None
    dropout: float = 0.0
    slab: Slab = Slab()

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        count = len(world.site.anchors)
        if self.sequential:
            stamps = world.ticks(self.rate * count).repeat(2)
            arrival = np.arange(1, len(stamps), 2)
            anchor = ((np.arange(len(stamps)) + 1) // 2) % count
            reference = arrival - 1
        else:
            stamps = world.ticks(self.rate).repeat(count)
            anchor = np.arange(len(stamps)) % count
            arrival = np.flatnonzero(anchor)
            reference = arrival - anchor[arrival]
        tag, lever_arm = next(iter(world.robot.tags.items()), (None, ORIGIN))
        paths = _distances(world, stamps, anchor, np.array(lever_arm)) + rng.normal(
            0, self.sigma, len(stamps)
        )
        heard = rng.random(len(arrival)) >= self.dropout
        paths += _path_errors(world, stamps, anchor, self.anchor_bias, self.blockage, rng)
        delays, passed = self.slab.crossed(world, stamps, anchor, rng)
        paths, heard = paths + delays, heard & passed[arrival] & passed[reference]

        ids, differences = _ids(world)[anchor], paths[arrival] - paths[reference]
        columns = (stamps[arrival], ids[arrival], ids[reference], differences, np.full(len(arrival), tag))
        return Stream(RangeDifference, columns).where(heard)


def _ids(world: World) -> NDArray[np.object_]:
    return np.array(list(world.site.anchors), dtype=object)


def _distances(world: World, stamps: Array, anchor: Indices, lever_arms: Array) -> Array:
    positions = np.array([entry.position for entry in world.site.anchors.values()])
    return np.asarray(np.linalg.norm(world.motion.position(stamps, lever_arms) - positions[anchor], axis=1))


def _path_errors(
    world: World,
    stamps: Array,
    anchor: Indices,
    biases: Mapping[str, float],
    blockage: Blockage | None,
    rng: np.random.Generator,
) -> Array:
    errors = np.array([biases.get(name, 0.0) for name in world.site.anchors], dtype=np.float64)[anchor]
    if blockage is not None:
        for index in range(len(world.site.anchors)):
            errors[anchor == index] += blockage.extra_path(stamps[anchor == index], rng)
    return errors
