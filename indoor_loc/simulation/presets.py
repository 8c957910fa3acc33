"""Named scenarios."""

import math
from dataclasses import replace

from indoor_loc.luminaire import Luminaire
from indoor_loc.robot import Photodiode, Robot
from indoor_loc.simulation.doorway import BEARINGS, DOORWAY
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.flight import Flight
from indoor_loc.simulation.grid import Grid
from indoor_loc.simulation.lamps import Halo, Lighting, Shade
from indoor_loc.simulation.office import OFFICE, OFFICE_RTT, OFFICE_SURVEY, STAIRS, STAIRS_SURVEY
from indoor_loc.simulation.onboard import Inertial, Wheels
from indoor_loc.simulation.radio import Blockage, Ranging, Tdoa
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.storeys import Barometer, LiftRide
from indoor_loc.site import Anchor, Floor, Site, raised

_HALL = Site(
    anchors={
        "022E": Anchor((0.0, 0.0, 3.0)),
        "0A41": Anchor((10.0, 0.0, 2.4)),
        "1C07": Anchor((20.0, 0.0, 3.0)),
        "5431": Anchor((20.0, 12.0, 2.4)),
        "9280": Anchor((10.0, 12.0, 3.0)),
        "DCAE": Anchor((0.0, 12.0, 2.4)),
    }
)
_HALL_RANGING = Ranging(
    offset=0.15,
    scale=1.005,
    anchor_bias=dict(zip(_HALL.anchors, (0.06, -0.04, 0.09, -0.07, 0.01, -0.05), strict=True)),
    blockage=Blockage(),
    dropout=0.05,
)
_CAGE = Site(
    anchors={
        str(index): Anchor((x, y, z))
        for index, (x, y, z) in enumerate(
            (x, y, z) for x in (0.0, 9.0) for y in (0.0, 8.0) for z in (0.2, 3.5)
        )
    }
)
_CAGE_BIAS = dict(zip(_CAGE.anchors, (0.05, -0.03, 0.07, -0.06, 0.0, 0.04, -0.05, -0.02), strict=True))

WAREHOUSE = Scenario(
    site=_HALL,
    robot=Robot("wheeled", height=0.3, tags={"0": (0.2, 0.0, 0.4)}),
    route=Drive(((3, 2), (17, 2), (17, 10), (10, 10), (10, 6), (3, 6)), stops=(2,), heading=0.8),
    ranging=_HALL_RANGING,
    odometry=Wheels(scale=1.02, turn_rate_bias=0.005),
)
DWM1001 = replace(WAREHOUSE, ranging=replace(_HALL_RANGING, sequential=False))
FORKLIFT = replace(
    WAREHOUSE,
    robot=Robot("wheeled", 0.3, {"0": (0.8, 0.0, 1.2), "1": (-0.5, 0.45, 1.2), "2": (-0.5, -0.45, 1.2)}),
    ranging=replace(_HALL_RANGING, rate=4.0),
    odometry=None,
)
WIFI = replace(
    WAREHOUSE,
    site=Site({name: replace(anchor, radio="wifi") for name, anchor in _HALL.anchors.items()}),
    ranging=Ranging(
        rate=3.0,
        sequential=False,
        offset=-2.5,
        anchor_bias=dict(zip(_HALL.anchors, (-0.6, 0.4, 0.7, -0.3, 0.2, -0.4), strict=True)),
        blockage=Blockage(share=0.2, excess=2.0),
        dropout=0.1,
    ),
)
_STOREYS = {0: Floor(0.0), 1: Floor(4.0), 2: Floor(8.0)}
LIFT = replace(
    WAREHOUSE,
    site=Site(
        {
            f"{number}-{name}": Anchor(raised(anchor.position, floor.elevation or 0.0), floor=number)
            for number, floor in _STOREYS.items()
            for name, anchor in _HALL.anchors.items()
        },
        floors=_STOREYS,
    ),
    route=LiftRide(
        Drive(((10, 2), (17, 2), (17, 10), (3, 10), (3, 2)), stops=(2,), pause=15.0, head_start=10.0),
        lift=(17, 10),
        elevations=(0.0, 4.0, 8.0),
    ),
    duration=240.0,
    imu=Inertial(accelerometer_bias=(0.08, -0.05, 0.1), gyro_bias=(0.004, -0.003, 0.005)),
    barometer=Barometer(),
)
DRONE = Scenario(
    site=_CAGE,
    robot=Robot("free", tags={"0": (0.0, 0.0, 0.08)}),
    route=Flight(centre=(4.5, 4.0, 1.7), reach=(3.0, 2.5, 0.9), heading=2.0),
    ranging=Ranging(offset=0.1, anchor_bias=_CAGE_BIAS, blockage=Blockage(share=0.05), dropout=0.05),
    imu=Inertial(accelerometer_bias=(0.08, -0.05, 0.1), gyro_bias=(0.004, -0.003, 0.005)),
)
TDOA = replace(DRONE, ranging=None, tdoa=Tdoa(anchor_bias=_CAGE_BIAS, blockage=Blockage(0.05), dropout=0.05))

_CEILING = {
    "L1": Luminaire((1.0, 1.0, 2.8), gain=2400.0, order=1.0, frequency=1310.0),
    "L2": Luminaire((3.5, 1.0, 2.8), gain=2100.0, order=1.3, frequency=1500.0),
    "L3": Luminaire((6.0, 1.0, 2.8), gain=2600.0, order=0.9, frequency=1910.0),
    "L4": Luminaire((1.0, 4.0, 2.8), gain=2300.0, order=1.5, frequency=2050.0),
    "L5": Luminaire((3.5, 4.0, 2.8), gain=2500.0, order=1.1, frequency=2210.0),
    "L6": Luminaire((6.0, 4.0, 2.8), gain=2000.0, order=1.2, frequency=2370.0),
}
_ROOM_GRID = Grid(corner=(0.3, 0.1), pitch=0.8, columns=9, rows=7)
# Positions, half-power angles and levels on the axis are those of Meunier's rig; see docs/simulation.md.
_HALO_LAMPS = {
    str(index + 1): Luminaire(
        (x, y, height),
        gain=on_axis * height**2,
        order=-math.log(2) / math.log(math.cos(math.radians(half_angle))),
        subcarriers=tuple(4050.0 + 100 * (index + 4 * k) for k in range(3)),
    )
    for index, (x, y, height, half_angle, on_axis) in enumerate(
        [
            (-0.290, -0.260, 1.269, 25.6, 1540),
            (-0.285, 0.275, 1.279, 21.0, 1942),
            (0.235, 0.275, 1.269, 23.4, 1717),
            (0.240, -0.280, 1.279, 22.6, 2179),
        ]
    )
}
_HALO_GRID = Grid(corner=(-0.3, -0.4), pitch=0.1, columns=8, rows=8)


def _uncalibrated(lamps: dict[str, Luminaire]) -> Site:
    return Site(luminaires={name: replace(lamp, gain=None, order=None) for name, lamp in lamps.items()})


LAMPS = Scenario(
    site=Site(luminaires=_CEILING),
    robot=Robot("wheeled", height=0.3, photodiode=Photodiode(floor=2.0, position=(0.1, 0.0, 0.1))),
    route=Drive(((1.2, 1.0), (5.8, 1.0), (5.8, 4.0), (1.2, 4.0)), speed=0.5, stops=(2,), heading=0.8),
    odometry=WAREHOUSE.odometry,
    light=Lighting(shades=(Shade("L2", 0.0, 14, 19), Shade("L5", 0.0, 33, 37), Shade("L4", 0.7, 25))),
)
LAMP_SURVEY = Scenario(
    site=_uncalibrated(_CEILING),
    robot=LAMPS.robot,
    route=_ROOM_GRID,
    duration=_ROOM_GRID.duration,
    light=Lighting(true_lamps=_CEILING, only_at_rest=True),
)
HALO_SURVEY = Scenario(
    site=_uncalibrated(_HALO_LAMPS),
    robot=Robot("wheeled", height=0.0, photodiode=Photodiode(aimed=True)),
    route=_HALO_GRID,
    duration=_HALO_GRID.duration,
    light=Lighting(
        rate=20.0,
        sigma=3.0,
        relative_sigma=0.03,
        true_lamps=_HALO_LAMPS,
        halos={"1": Halo(0.16), "2": Halo(0.3), "3": Halo(0.25), "4": Halo(0.27)},
        only_at_rest=True,
    ),
)

PRESETS = {
    "warehouse": WAREHOUSE,
    "dwm1001": DWM1001,
    "forklift": FORKLIFT,
    "lift": LIFT,
    "wifi": WIFI,
    "drone": DRONE,
    "tdoa": TDOA,
    "bearings": BEARINGS,
    "doorway": DOORWAY,
    "lamps": LAMPS,
    "lamp-survey": LAMP_SURVEY,
    "halo-survey": HALO_SURVEY,
    "office": OFFICE,
    "office-survey": OFFICE_SURVEY,
    "office-rtt": OFFICE_RTT,
    "stairs": STAIRS,
    "stairs-survey": STAIRS_SURVEY,
}
