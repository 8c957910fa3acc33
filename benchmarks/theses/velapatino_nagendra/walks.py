"""Simulated walks through a doorway, as bearings and GNSS fixes. The thesis gives no routes or anchors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Array
from indoor_loc.measurements import GnssFix, Measurement
from indoor_loc.published.velapatino_nagendra.hybrid import RANGE_ERROR
from indoor_loc.robot import Robot
from indoor_loc.simulation.bearings import Bearings
from indoor_loc.simulation.gnss import Gnss
from indoor_loc.simulation.motion import Motion, knots
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Datum, Site

SPEED = 1.2
OVERLAP = 5.0
"""Metres by which each source reaches past the door, which is at x = 0. Indoors is x < 0."""
BEARING_RATE, MULTIPATH_TIME = 4.0, 2.0
# Three anchors on each long wall of a hall of 32 by 20 m, facing across it.
SITE = Site(
    {
        f"{x},{y}": Anchor((x, y, 2.6), "ble", yaw=-math.copysign(math.pi / 2, y))
        for x in (-32, -16, 0)
        for y in (-10, 10)
    },
    datum=Datum(55.7, 13.2),
)
WALKER = Robot("pedestrian", height=1.2)


@dataclass(frozen=True)
class Route:
    """Straight legs at a constant speed."""

    corners: tuple[tuple[float, float], ...]
    window_share: float = 0.0
    """Of the GNSS fixes that still arrive deep indoors."""

    @property
    def arrivals(self) -> Array:
        return np.append(0, np.linalg.norm(np.diff(self.corners, axis=0), axis=1).cumsum()) / SPEED

    def at(self, stamps: Array) -> Array:
        return interpolate(stamps, self.arrivals, np.array(self.corners, float))

    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        stamps = knots(duration)
        positions = np.insert(self.at(stamps), 2, height, axis=1)
        return Motion(stamps, positions, np.zeros_like(positions))


ROUTES = {
    "Indoor": Route(((-30, 0), (-5, 0)), window_share=0.2),
    "Transition 1": Route(((-15, 0), (25, 0))),
    "Transition 2": Route(((-15, -6), (-5, -6), (-5, 0), (6, 0), (6, 15), (18, 15))),
    "Outdoor": Route(((10, 0), (70, 0), (70, 40), (10, 40), (10, 0))),
}


def walk(route: Route, multipath: float, gnss_sigma: float, gnss_time: float, seed: int) -> list[Measurement]:
    """`multipath` is in radians, and `gnss_time` is the correlation time of the receiver's error.

    The receiver reports the HDOP for which the thesis's rule gives its true sigma.
    """
    scenario = Scenario(
        SITE,
        WALKER,
        route,
        seed,
        duration=float(route.arrivals[-1]),
        bearings=Bearings(BEARING_RATE, multipath=multipath, multipath_distance=MULTIPATH_TIME * SPEED),
        gnss=Gnss(sigma=gnss_sigma, correlation_time=gnss_time),
    )
    readings, rng = list(simulate(scenario).readings()), np.random.default_rng(seed)
    heard: list[Measurement] = []
    for reading, (x, _) in zip(readings, route.at(np.array([r.stamp for r in readings])), strict=True):
        if not isinstance(reading, GnssFix):
            if x < OVERLAP:
                heard.append(reading)
        elif x > -OVERLAP or rng.random() < route.window_share:
            heard.append(replace(reading, sigma=None, hdop=gnss_sigma / RANGE_ERROR))
    return heard
