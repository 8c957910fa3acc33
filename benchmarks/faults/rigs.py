"""Healthy robots in buildings, drawn at random."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from indoor_loc.luminaire import Luminaire
from indoor_loc.robot import Photodiode, Platform, Robot
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.flight import Flight
from indoor_loc.simulation.lamps import Lighting
from indoor_loc.simulation.onboard import Inertial, Wheels
from indoor_loc.simulation.phone import BAG, HAND, POCKET, Phone
from indoor_loc.simulation.presets import FORKLIFT
from indoor_loc.simulation.radio import Ranging, Tdoa
from indoor_loc.simulation.scenario import Route, Scenario
from indoor_loc.simulation.walk import Walk
from indoor_loc.site import Anchor, Site

LAMP_PITCH = 2.5
_CORNERS = ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0))
_SIDES = ((0.5, 0.0), (0.5, 1.0), (0.0, 0.5), (1.0, 0.5))


@dataclass(frozen=True)
class Rig:
    platform: Platform
    signal: Literal["UWB", "TDoA", "Wi-Fi", "light"]
    odometry: bool = False
    imu: bool = False
    three_tags: bool = False

    def __str__(self) -> str:
        extras = {"odometry": self.odometry, "IMU": self.imu, "three tags": self.three_tags}
        return ", ".join([self.platform, self.signal, *(name for name, has in extras.items() if has)])

    def scenario(self, duration: float, rng: Generator) -> Scenario:
        site = self._site(rng)
        wifi = self.signal == "Wi-Fi"
        biases = {name: rng.normal(0.0, 0.4 if wifi else 0.06) for name in site.anchors}
        ranging = Ranging(
            rate=3.0 if wifi else rng.choice((4.0, 5.0) if self.three_tags else (5.0, 10.0)),
            sequential=not wifi and rng.random() < 0.5,
            offset=rng.normal(0.0, 0.8 if wifi else 0.15),
            scale=rng.normal(1.0, 0.005),
            anchor_bias=biases,
            dropout=0.05,
        )
        tdoa = Tdoa(sequential=rng.random() < 0.5, anchor_bias=biases, dropout=0.05)
        wheels = Wheels(scale=rng.normal(1.0, 0.02), turn_rate_bias=rng.normal(0.0, 0.004))
        return Scenario(
            site,
            self._robot(),
            self.route(site, rng),
            seed=int(rng.integers(2**31)),
            duration=duration,
            ranging=ranging if self.signal in ("UWB", "Wi-Fi") else None,
            tdoa=tdoa if self.signal == "TDoA" else None,
            light=Lighting() if self.signal == "light" else None,
            odometry=wheels if self.odometry else None,
            imu=self._imu(rng) if self.imu else None,
        )

    def route(self, site: Site, rng: Generator) -> Route:
        """Within the sources. Half of the wheeled and flying ones start on the move."""
        places = np.array([source.position for source in (site.anchors or site.luminaires).values()])
        low, size = places.min(0)[:2], np.ptp(places, axis=0)[:2]
        at_rest, heading = rng.random() < 0.5, rng.uniform(-math.pi, math.pi)
        if self.platform == "free":
            centre, reach = (*(low + size / 2), 1.7), (*(0.35 * size), 0.9)
            return Flight(centre, reach, rng.uniform(12.0, 24.0), 3.0 * at_rest, heading)
        near, far = rng.uniform(0.05, 0.3, 2), rng.uniform(0.7, 0.95, 2)
        corners = low + size * (near + np.array(_CORNERS) * (far - near))
        waypoints = tuple(map(tuple, np.roll(corners, rng.integers(4), axis=0)[:: rng.choice((-1, 1))]))
        if self.platform == "pedestrian":
            return Walk(waypoints, rng.uniform(1.0, 1.5), stops=(2,), pause=rng.uniform(0.5, 3.0))
        # Any faster, and there would be no room for the corners.
        speed = min(rng.uniform(0.5, 1.5), float((size * (far - near)).min()) / 4.2)
        head_start = 0.0 if at_rest else rng.uniform(8.0, 40.0)
        return Drive(waypoints, speed, (2,), 2.0, None if at_rest else heading, head_start)

    def _site(self, rng: Generator) -> Site:
        if self.signal == "light":
            return _ceiling(rng)
        if self.platform == "free":
            return _cage(rng)
        count = rng.choice((4, 6, 8) if self.signal == "UWB" else (6, 8))
        size, radio = rng.uniform((12.0, 8.0), (30.0, 18.0)), "wifi" if self.signal == "Wi-Fi" else "uwb"
        places = size * (*_CORNERS, *_SIDES)[:count]
        return Site({str(i): Anchor((x, y, rng.uniform(2.2, 3.2)), radio) for i, (x, y) in enumerate(places)})

    def _robot(self) -> Robot:
        if self.three_tags:
            return FORKLIFT.robot
        if self.platform == "wheeled":
            # With no heading to be had, a sensor off the body's origin would be an error that never ends.
            ahead = 0.15 * (self.odometry or self.imu)
            if self.signal == "light":
                return Robot("wheeled", 0.3, photodiode=Photodiode(2.0, (ahead, 0.0, 0.1)))
            return Robot("wheeled", 0.3, {"0": (ahead, 0.0, 0.4)})
        return Robot("pedestrian", 1.2) if self.platform == "pedestrian" else Robot("free")

    def _imu(self, rng: Generator) -> Inertial | Phone:
        if self.platform == "pedestrian":
            return Phone(carry=(HAND, POCKET, BAG)[rng.integers(3)], stride_error=rng.normal(0.0, 0.08))
        return Inertial(100.0, tuple(rng.normal(0.0, 0.08, 3)), tuple(rng.normal(0.0, 0.004, 3)))


def _cage(rng: Generator) -> Site:
    corners = rng.uniform(7.0, 14.0, 2) * _CORNERS
    places = [(x, y, z) for x, y in corners for z in (0.2, 3.5)]
    return Site({str(index): Anchor(place) for index, place in enumerate(places)})


def _ceiling(rng: Generator) -> Site:
    cells = [(column, row) for column in range(rng.integers(3, 5)) for row in range(rng.integers(2, 4))]
    lamps = {
        f"L{column}{row}": Luminaire(
            (LAMP_PITCH * column, LAMP_PITCH * row, 2.8), rng.uniform(2000.0, 2600.0), rng.uniform(0.9, 1.5)
        )
        for column, row in cells
    }
    return Site(luminaires=lamps)


RIGS = (
    Rig("wheeled", "UWB"),
    Rig("wheeled", "UWB", odometry=True),
    Rig("wheeled", "UWB", imu=True),
    Rig("wheeled", "UWB", odometry=True, imu=True),
    Rig("wheeled", "UWB", three_tags=True),
    Rig("wheeled", "TDoA", odometry=True),
    Rig("wheeled", "Wi-Fi", odometry=True),
    Rig("wheeled", "light"),
    Rig("wheeled", "light", odometry=True),
    Rig("free", "UWB"),
    Rig("free", "UWB", imu=True),
    Rig("free", "TDoA", imu=True),
    Rig("pedestrian", "UWB", imu=True),
    Rig("pedestrian", "Wi-Fi", imu=True),
)
