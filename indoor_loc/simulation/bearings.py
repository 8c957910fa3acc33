"""Anchors that measure the direction to the robot's first tag."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from indoor_loc.measurements import Bearing
from indoor_loc.models.angles.geometry import Sights, squeeze
from indoor_loc.robot import ORIGIN
from indoor_loc.simulation.wander import wander
from indoor_loc.simulation.world import Stream, World


@dataclass(frozen=True)
class Bearings:
    """Angles are in radians, and elevations err twice as much as azimuths. An anchor hears only its front."""

    rate: float = 20.0
    noise: float = math.radians(2)
    multipath: float = math.radians(5)
    multipath_distance: float = 1.0
    """Metres of travel over which multipath changes. At rest it stays."""
    wild_share: float = 0.03
    compression: float = 0.5
    """From 0, for a true azimuth, to 1, for its sine."""
    yaw_error: Mapping[str, float] = field(default_factory=dict)
    """By which an anchor is really turned anticlockwise from what the site says."""
    reach: float = 25.0

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        stamps, names = world.ticks(self.rate), np.array(list(world.site.anchors), dtype=object)
        tags = world.motion.position(stamps, next(iter(world.robot.tags.values()), ORIGIN))
        angles, spans = Sights(list(world.site.anchors.values())).angles(tags[:, None])
        angles[:, 0] -= [self.yaw_error.get(name, 0.0) for name in names]
        heard = (np.abs(angles[:, 0]) < math.pi / 2) & (spans[:, 1] < self.reach)
        angles[:, 0] += self.compression * squeeze(angles[:, 0])

        travel = np.linalg.norm(np.diff(tags, axis=0, prepend=tags[:1]), axis=1).cumsum()
        multipath = wander(travel / self.multipath_distance, 2 * len(names), rng).reshape(angles.shape)
        angles += rng.normal(self.multipath * multipath, self.noise) * [[1], [2]]
        wild = rng.random(heard.shape)[:, None] < self.wild_share
        angles = np.where(wild, rng.uniform(-math.pi / 2, math.pi / 2, angles.shape), angles)
        columns = (
            stamps.repeat(len(names)),
            np.tile(names, len(stamps)),
            angles[:, 0].ravel(),
            angles[:, 1].ravel(),
        )
        return Stream(Bearing, columns).where(heard.ravel())
