"""The signal strength of ceiling lamps at the robot's photodiode."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from indoor_loc.devices.photodiode.plan import subcarrier_id
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Light
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.simulation.world import Stream, World, during

AT_REST = 1e-4


@dataclass(frozen=True)
class Halo:
    """A lens whose frosted centre dims the axis, while its reflector throws a bright ring."""

    strength: float = 0.25
    angle: float = math.radians(19.7)
    width: float = math.radians(3.5)
    frosting: float = 0.05

    def factor(self, emission: Array) -> Array:
        ring = self.strength * np.exp(-0.5 * ((emission - self.angle) / self.width) ** 2)
        return np.asarray(1 + ring - self.frosting * np.exp(-0.5 * (3 * emission / self.angle) ** 2))


@dataclass(frozen=True)
class Shade:
    """A lamp gives only a share of its light for a while: dimmed, or with 0 blocked."""

    luminaire: str
    share: float
    begin: float = 0.0
    end: float = math.inf


@dataclass(frozen=True)
class Lighting:
    rate: float = 10.0
    sigma: float = 0.5
    relative_sigma: float = 0.01
    true_lamps: Mapping[str, Luminaire] = field(default_factory=dict)
    """Lamps as they really are, where the site does not say or is wrong."""
    halos: Mapping[str, Halo] = field(default_factory=dict)
    shades: tuple[Shade, ...] = ()
    only_at_rest: bool = False
    """As in a survey."""

    def rss(self, world: World, stamps: Array) -> Array:
        """Free of noise, with a column for each of the site's luminaires."""
        photodiode = world.robot.photodiode
        positions = world.motion.position(stamps, photodiode.position)
        normals = world.motion.rotation(stamps).apply(photodiode.normal)
        columns = {}
        for name, listed in world.site.luminaires.items():
            lamp = self.true_lamps.get(name, listed)
            columns[name] = predicted_rss(lamp, photodiode, positions, normals)
            if name in self.halos:
                rays = positions - lamp.position
                emission = np.arctan2(np.linalg.norm(np.cross(rays, lamp.axis), axis=1), rays @ lamp.axis)
                columns[name] *= self.halos[name].factor(emission)
        for shade in self.shades:
            if shade.luminaire not in columns:
                raise InputError(f"a shade names luminaire {shade.luminaire!r}, which the site does not have")
            columns[shade.luminaire][during(stamps, ((shade.begin, shade.end),))] *= shade.share
        return np.column_stack(list(columns.values()))

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        stamps = world.ticks(self.rate)
        if self.only_at_rest:
            stamps = stamps[np.linalg.norm(world.motion.velocity(stamps), axis=1) < AT_REST]
        lamps = zip(world.site.luminaires.items(), self.rss(world, stamps).T, strict=True)
        channels = {channel: level for (name, lamp), level in lamps for channel in _channels(name, lamp)}
        levels = np.column_stack(list(channels.values())).ravel()
        sigmas = np.hypot(self.sigma, self.relative_sigma * levels)
        floor = world.robot.photodiode.floor
        rss = np.maximum(rng.normal(levels, sigmas), floor)
        names = np.tile(np.array(list(channels), dtype=object), len(stamps))
        return Stream(
            Light, (stamps.repeat(len(channels)), names, rss, np.full(len(rss), None), rss <= floor)
        )


def _channels(name: str, lamp: Luminaire) -> list[str]:
    """The ids that photodiode_node would publish for a lamp."""
    undecided = lamp.subcarriers if lamp.frequency is None else ()
    return [name, *(subcarrier_id(name, frequency) for frequency in undecided)]
