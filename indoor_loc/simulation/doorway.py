"""Scenarios with angle-of-arrival anchors, and with a yard under open sky."""

import math

from indoor_loc.robot import Robot
from indoor_loc.simulation.bearings import Bearings
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.gnss import Gnss
from indoor_loc.simulation.onboard import Wheels
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.site import Anchor, Datum, Site

# A hall of 14 by 8 m, with its door in the middle of the wall at x = 14.
_ANCHORS = {
    "B1": Anchor((0.0, 4.0, 2.6), "ble", pitch=0.3),
    "B2": Anchor((5.0, 0.0, 2.6), "ble", yaw=math.pi / 2),
    "B3": Anchor((14.0, 0.0, 2.6), "ble", yaw=3 * math.pi / 4),
    "B4": Anchor((9.0, 8.0, 2.6), "ble", yaw=-math.pi / 2),
}

BEARINGS = Scenario(
    site=Site(_ANCHORS),
    robot=Robot("wheeled", height=0.3, tags={"0": (0.2, 0.0, 0.7)}),
    route=Drive(((2, 2), (12, 2), (12, 6), (2, 6)), heading=0.8),
    odometry=Wheels(scale=1.02, turn_rate_bias=0.005),
    bearings=Bearings(yaw_error={"B2": 0.07, "B4": -0.03}, reach=13.0),
)
DOORWAY = Scenario(
    site=Site(_ANCHORS, yaw=0.5, datum=Datum(55.7, 13.2, 80.0)),
    robot=Robot("wheeled", height=0.3, tags=BEARINGS.robot.tags, gnss_antenna=(-0.3, 0.0, 1.0)),
    route=Drive(((45, 4), (3, 4)), speed=1.2, stops=(1,)),
    duration=80.0,
    odometry=BEARINGS.odometry,
    bearings=Bearings(rate=10.0, reach=13.0),
    gnss=Gnss(roof=(0.0, 0.0, 14.0, 8.0)),
)
