"""Simulated sites with a floor plan and ranges, whose anchors have offsets that nobody has calibrated."""

from dataclasses import dataclass, replace

import numpy as np

from indoor_loc.robot import Robot
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.office import OFFICE, OFFICE_RTT
from indoor_loc.simulation.onboard import Wheels
from indoor_loc.simulation.phone import Phone
from indoor_loc.simulation.radio import Blockage, Ranging
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.walk import Walk
from indoor_loc.simulation.walls import Point, Walls
from indoor_loc.site import Anchor, Radio, Site

WING = Walls(
    (
        ((0, -5), (40, -5), (40, 7.4), (0, 7.4), (0, -5)),
        *(((x, 0), (x + 5.4, 0)) for x in range(0, 35, 7)),
        *(((x + 1.6, 2.4), (x + 7, 2.4)) for x in range(0, 35, 7)),
        *(((x, -5), (x, 0)) for x in range(7, 40, 7)),
        *(((x, 2.4), (x, 7.4)) for x in range(7, 40, 7)),
    )
)
"""A corridor with rooms on both sides."""
WING_LAP = (2, 1.2), (20.2, 1.2), (20.2, -3), (20.2, 1.2), (37.5, 1.2), (28.8, 1.2), (28.8, 5), (28.8, 1.2)
AISLES = Walls(
    (
        ((0, 0), (36, 0), (36, 19), (0, 19), (0, 0)),
        *(
            ((x, y), (x + 12, y), (x + 12, y + 2), (x, y + 2), (x, y))
            for x in (4, 19)
            for y in (3.5, 8.5, 13.5)
        ),
    )
)
"""Racks in a hall."""
AISLES_LAP = (2, 2), (33.5, 2), (33.5, 7), (17.5, 7), (17.5, 12), (33.5, 12), (33.5, 17.2), (2, 17.2)
OFFICE_LAP = (1.5, 1.5), (22.5, 1.5), (22.5, 10.5), (15, 10.5), (15, 15), (15, 10.5), (1.5, 10.5)


@dataclass(frozen=True)
class Layout:
    walls: Walls | None
    lap: tuple[Point, ...]
    anchors: tuple[Point, ...]
    radio: Radio = "uwb"
    reach: float = 60.0


_ACCESS_POINTS = tuple(anchor.position[:2] for anchor in OFFICE_RTT.site.anchors.values())
LAYOUTS = {
    "covered": Layout(AISLES, AISLES_LAP, ((0, 0), (18, 0), (36, 0), (36, 19), (18, 19), (0, 19))),
    "covered, Wi-Fi": Layout(OFFICE.walls, OFFICE_LAP, _ACCESS_POINTS, "wifi", 20.0),
    "three, Wi-Fi": Layout(WING, WING_LAP, ((3, 6), (20, -4), (38, 6)), "wifi", 25.0),
    "in a line": Layout(WING, WING_LAP, ((1, 0.1), (15, 0.1), (25, 0.1), (39, 0.1))),
    "two": Layout(OFFICE.walls, OFFICE_LAP, ((0.2, 6), (23.8, 8))),
    "one corner, office": Layout(OFFICE.walls, OFFICE_LAP, ((0, 0), (6, 0), (3, 3), (0, 6)), reach=7.0),
    "one corner, aisles": Layout(AISLES, AISLES_LAP, ((0, 0), (7, 0), (4, 4), (0, 7)), reach=8.0),
    "one end, corridor": Layout(WING, WING_LAP, ((0, 0), (0, 2.4), (5, 0), (7, 2.4)), reach=8.0),
}


def scenario(layout: Layout, walking: bool, seed: int, duration: float = 120.0) -> Scenario:
    """The seed also draws the errors of the anchors and of the wheels or the stride."""
    random, size = np.random.default_rng(seed), 8.0 if layout.radio == "wifi" else 1.0
    anchors = {f"A{n}": Anchor((x, y, 2.6), layout.radio) for n, (x, y) in enumerate(layout.anchors)}
    ranging = Ranging(
        rate=2.0 if layout.radio == "wifi" else 5.0,
        sequential=False,
        offset=random.normal(0, 0.2 * size),
        scale=random.normal(1, 0.005),
        anchor_bias={name: random.normal(0, 0.05 * size) for name in anchors},
        blockage=Blockage(0.15, excess=0.6 * size**0.5),
        dropout=0.05,
        max_range=layout.reach,
    )
    common = Scenario(
        Site(anchors), OFFICE.robot, Walk(layout.lap), seed, duration, ranging, walls=layout.walls
    )
    if walking:
        return replace(common, imu=Phone(stride_error=random.normal(0, 0.08), magnetometer=False))
    return replace(
        common,
        robot=Robot("wheeled", 0.3),
        route=Drive(layout.lap, speed=1.2, stops=tuple(range(len(layout.lap))), pause=0.5),
        odometry=Wheels(
            scale=random.normal(1, 0.02), turn_rate_bias=random.normal(0, 0.005), turn_rate_sigma=0.04
        ),
    )
