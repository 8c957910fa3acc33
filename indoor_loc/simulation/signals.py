"""Signal-strength scans: path loss, walls, shadowing that stays where it is, and fading that does not."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.measurements import Rssi, Vector
from indoor_loc.simulation.walls import Walls
from indoor_loc.simulation.world import Stream, World

SHADOW_WAVES = 48


@dataclass(frozen=True)
class Scanning:
    """rssi = power - 10 exponent log10(distance) - wall losses + shadowing + offset + noise, in whole dBm."""

    transmitters: Mapping[str, Vector]
    """They need not be anchors of the site."""
    rate: float = 0.5
    power: float = -40.0
    """At 1 m."""
    exponent: float = 2.2
    wall_loss: float = 5.0
    shadowing: float = 4.0
    """Standard deviation. The pattern depends on the transmitter's id and not the seed, so surveys hold."""
    shadow_size: float = 3.0
    sigma: float = 3.0
    offset: float = 0.0
    """Of this receiver."""
    sensitivity: float = -92.0
    dropout: float = 0.1
    cache: float = 0.0
    """Seconds for which a scan repeats the last reading of a transmitter that it missed, with its age."""
    slab_loss: float = 12.0

    def mean_rssi(self, transmitter: str, positions: Array, walls: Walls | None) -> Array:
        source = np.array(self.transmitters[transmitter])
        distance = np.maximum(np.linalg.norm(positions - source, axis=1), 0.5)
        loss = 10 * self.exponent * np.log10(distance)
        if walls is not None:
            loss += self.wall_loss * walls.crossings(source, positions)
        pattern = np.random.default_rng(zlib.crc32(transmitter.encode()))
        waves = positions[:, :2] @ pattern.normal(0.0, 1 / self.shadow_size, (2, SHADOW_WAVES))
        shadow = np.cos(waves + pattern.uniform(0.0, math.tau, SHADOW_WAVES)).sum(axis=1)
        return np.asarray(self.power - loss + self.shadowing * math.sqrt(2 / SHADOW_WAVES) * shadow)

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        scans, ids = world.ticks(self.rate), np.array(list(self.transmitters), dtype=object)
        positions = world.motion.position(scans)
        mean = np.column_stack([self.mean_rssi(name, positions, world.walls) for name in ids])
        sources = np.array([place[2] for place in self.transmitters.values()])
        mean -= self.slab_loss * world.slabs(positions[:, 2:], sources)
        rssi = np.round(rng.normal(mean + self.offset, self.sigma))
        heard = (rssi >= self.sensitivity) & (rng.random(rssi.shape) >= self.dropout)
        last_heard = np.maximum.accumulate(np.where(heard, np.arange(len(scans))[:, None], -1))
        age = scans[:, None] - scans[last_heard]
        listed = np.take_along_axis(rssi, last_heard, axis=0)
        columns = (scans.repeat(len(ids)), np.tile(ids, len(scans)), listed.ravel(), age.ravel())
        return Stream(Rssi, columns).where(((last_heard >= 0) & (age <= self.cache)).ravel())
