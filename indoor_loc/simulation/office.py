"""Scenarios for a pedestrian: a 30 x 18 m floor, with a corridor round a core and rooms along two sides."""

from dataclasses import replace

from indoor_loc.robot import Robot
from indoor_loc.simulation.phone import Phone, Steel
from indoor_loc.simulation.radio import Blockage, Ranging
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.signals import Scanning
from indoor_loc.simulation.storeys import Barometer, Climb, LiftRide
from indoor_loc.simulation.walk import Walk
from indoor_loc.simulation.walls import Walls
from indoor_loc.site import Anchor, Floor, Site, raised

_WALLS = Walls(
    (
        ((0, 0), (30, 0), (30, 18), (0, 18), (0, 0)),
        ((3, 3), (21, 3), (21, 9), (3, 9), (3, 3)),
        ((0, 12), (4, 12)),
        ((6, 12), (14, 12)),
        ((16, 12), (24, 12), (24, 7)),
        ((24, 5), (24, 0)),
        ((10, 12), (10, 18)),
        ((20, 12), (20, 18)),
        ((24, 12), (30, 12)),
    )
)
_ACCESS_POINTS = {
    f"02:00:00:00:00:{index:02x}": (x, y, 2.6)
    for index, (x, y) in enumerate(
        [
            (0.5, 0.5),
            (12, 0.5),
            (23, 0.5),
            (29, 3),
            (28, 11),
            (22, 11.5),
            (16, 17),
            (11, 9.5),
            (3, 17),
            (0.5, 9),
        ]
    )
}
_LAP = (
    *((1.5, 1.5), (22.5, 1.5), (22.5, 6), (27, 6), (27, 9), (25.5, 6), (22.5, 6), (22.5, 10.5), (15, 10.5)),
    *((15, 15), (15, 10.5), (5, 10.5), (5, 15), (5, 10.5), (1.5, 10.5)),
)

OFFICE = Scenario(
    site=Site(yaw=0.0),
    robot=Robot("pedestrian", height=1.2),
    route=Walk(_LAP, stops=(4, 9, 12)),
    duration=120.0,
    walls=_WALLS,
    imu=Phone(steel=(Steel((12.0, 2.5)), Steel((21.0, 9.0), (-15.0, 15.0, -10.0)))),
    rssi=Scanning(_ACCESS_POINTS, cache=5.0),
)
OFFICE_SURVEY = replace(OFFICE, route=Walk(_LAP[::-1], speed=0.9), duration=600.0, imu=None)
OFFICE_RTT = replace(
    OFFICE,
    site=Site({name: Anchor(place, "wifi") for name, place in _ACCESS_POINTS.items()}, yaw=0.0),
    ranging=Ranging(
        rate=2.0, sequential=False, blockage=Blockage(0.2, excess=2.0), dropout=0.1, max_range=20
    ),
    rssi=None,
)

_STOREYS = {0: Floor(0.0), 1: Floor(3.2), 2: Floor(6.4)}
_RING = ((1.5, 1.5), (22.5, 1.5), (22.5, 10.5), (1.5, 10.5))
_FLIGHT = (8.0, 1.5), (19.0, 1.5)
STAIRS = replace(
    OFFICE,
    site=Site(yaw=0.0, floors=_STOREYS),
    route=Climb(Walk(_RING, speed=1.0), *_FLIGHT, elevations=(0.0, 3.2, 6.4, 3.2)),
    duration=260.0,
    rssi=Scanning(
        {
            f"02:00:00:00:{number:02x}:{name[-2:]}": raised(place, floor.elevation or 0.0)
            for number, floor in _STOREYS.items()
            for name, place in _ACCESS_POINTS.items()
        },
        cache=5.0,
    ),
    barometer=Barometer(),
)
STAIRS_SURVEY = replace(
    STAIRS,
    route=LiftRide(Walk(_RING[::-1], speed=0.9, stops=(2,), pause=14.0), _RING[1], (0.0, 3.2, 6.4)),
    duration=900.0,
    imu=None,
    barometer=None,
)
