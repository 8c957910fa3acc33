"""Everything that decides a simulated recording. Vary a preset with `dataclasses.replace`."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from indoor_loc.robot import Robot
from indoor_loc.simulation.bearings import Bearings
from indoor_loc.simulation.gnss import Gnss
from indoor_loc.simulation.lamps import Lighting
from indoor_loc.simulation.motion import Motion
from indoor_loc.simulation.onboard import Inertial, Wheels
from indoor_loc.simulation.phone import Phone
from indoor_loc.simulation.radio import Ranging, Tdoa
from indoor_loc.simulation.signals import Scanning
from indoor_loc.simulation.storeys import Barometer
from indoor_loc.simulation.walls import Walls
from indoor_loc.site import Site


class Route(Protocol):
    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        """The trajectory from time 0. A route on the ground keeps the body origin at `height`."""


@dataclass(frozen=True)
class Scenario:
    """A sensor is absent when None. Its settings hold the true biases that an estimator should learn."""

    site: Site
    robot: Robot
    route: Route
    seed: int = 0
    duration: float = 60.0
    ranging: Ranging | None = None
    tdoa: Tdoa | None = None
    odometry: Wheels | None = None
    imu: Inertial | Phone | None = None
    light: Lighting | None = None
    rssi: Scanning | None = None
    walls: Walls | None = None
    bearings: Bearings | None = None
    gnss: Gnss | None = None
    barometer: Barometer | None = None
