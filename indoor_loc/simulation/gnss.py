"""A GNSS receiver that goes on claiming fixes under a roof."""

import math
from dataclasses import dataclass

import numpy as np

from indoor_loc.measurements import GnssFix
from indoor_loc.models.gnss.frame import MapFrame
from indoor_loc.simulation.wander import wander
from indoor_loc.simulation.world import Stream, World


@dataclass(frozen=True)
class Gnss:
    """It claims `sigma` wherever it is. Altitudes err twice as much."""

    rate: float = 1.0
    sigma: float = 2.0
    correlation_time: float = 40.0
    roof: tuple[float, float, float, float] | None = None
    """Least x and y, then greatest x and y."""
    indoor_error: float = 25.0
    """Metres by which fixes under the roof are off, in a direction that wanders."""
    settling_time: float = 3.0
    """Seconds in which that error builds up, and in which it fades outside."""

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        stamps, frame = world.ticks(self.rate), MapFrame(world.site)
        antenna = world.motion.position(stamps, world.robot.gnss_antenna)
        slow = wander(stamps / self.correlation_time, 4, rng)
        fixes = antenna + rng.normal(slow[:, :3], 0.15) * self.sigma * (1, 1, 2)
        if self.roof:
            (x, y, _), (left, bottom, right, top) = antenna.T, self.roof
            covered = (left < x) & (x < right) & (bottom < y) & (y < top)
            directions = rng.uniform(0, math.tau) + 0.5 * slow[:, 3]
            share, kept = float(covered[:1].sum()), math.exp(-1 / (self.rate * self.settling_time))
            for row, direction in enumerate(directions):
                share = kept * share + (1 - kept) * covered[row]
                fixes[row, :2] += (
                    share * self.indoor_error * np.array((math.cos(direction), math.sin(direction)))
                )
        places = np.array([frame.to_geodetic(fix) for fix in fixes], dtype=object).reshape(-1, 3)
        return Stream(GnssFix, (stamps, *places.T, np.full(len(stamps), self.sigma)))
