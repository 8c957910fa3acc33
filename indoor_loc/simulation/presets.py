"""Named scenarios."""

from dataclasses import replace

from indoor_loc.robot import Robot
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.flight import Flight
from indoor_loc.simulation.onboard import Inertial, Wheels
from indoor_loc.simulation.radio import Blockage, Ranging, Tdoa
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.site import Anchor, Site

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
DRONE = Scenario(
    site=_CAGE,
    robot=Robot("free", tags={"0": (0.0, 0.0, 0.08)}),
    route=Flight(centre=(4.5, 4.0, 1.7), reach=(3.0, 2.5, 0.9), heading=2.0),
    ranging=Ranging(offset=0.1, anchor_bias=_CAGE_BIAS, blockage=Blockage(share=0.05), dropout=0.05),
    imu=Inertial(accelerometer_bias=(0.08, -0.05, 0.1), gyro_bias=(0.004, -0.003, 0.005)),
)
TDOA = replace(DRONE, ranging=None, tdoa=Tdoa(anchor_bias=_CAGE_BIAS, blockage=Blockage(0.05), dropout=0.05))

PRESETS = {
    "warehouse": WAREHOUSE,
    "dwm1001": DWM1001,
    "forklift": FORKLIFT,
    "wifi": WIFI,
    "drone": DRONE,
    "tdoa": TDOA,
}
