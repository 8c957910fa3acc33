"""What the files in files/ hold. It is built with the released import paths and field names alone."""

import math
from dataclasses import replace
from pathlib import Path

from indoor_loc.light.beams import Exponential, Halo, Profile
from indoor_loc.light.luminaire import Luminaire, ModelError

from indoor_loc.measurements import Bearing, GnssFix, Imu, Light, Odometry, Range, RangeDifference, Rssi
from indoor_loc.robot import Photodiode, Robot, Walker
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.radio import Ranging
from indoor_loc.site import Anchor, Datum, Site

FILES = Path(__file__).parent / "files"

SITE = Site(
    anchors={
        "022E": Anchor(position=(0.0, 0.0, 2.5), range_offset=0.125),
        "0100": Anchor(position=(6.0, 0.0, 2.25), radio="wifi", range_offset=-2.5),
        "1e3": Anchor(position=(6.0, 4.0, 2.75), radio="ble", yaw=-2.5, pitch=0.5, roll=0.25),
        "mast": Anchor(position=(0.0, 4.0, 2.0), radio="mmwave"),
    },
    luminaires={
        "plain": Luminaire(
            position=(1.0, 1.0, 2.8),
            gain=2400.0,
            order=1.5,
            frequency=1310.0,
            axis=(0.6, 0.0, -0.8),
            error=ModelError(relative=0.04, absolute=1.5, position=0.02),
        ),
        "exponential": Luminaire(
            position=(5.0, 1.0, 2.8), gain=2100.0, slot=0, beam=Exponential(half_angle=0.6, shape=2.5)
        ),
        "halo": Luminaire(
            position=(5.0, 3.0, 2.8),
            gain=2600.0,
            order=7.0,
            frequency=4450.0,
            subcarriers=(4050.0, 4450.0),
            beam=Halo(inner=0.2, outer=0.45, amplitude=0.03, skew=-0.3),
        ),
        "profile": Luminaire(
            position=(1.0, 3.0, 2.8),
            gain=2300.0,
            order=1.1,
            slot=1,
            beam=Profile(angles=(0.0, 0.5, 1.0), factors=(1.0, 1.2, 0.7)),
        ),
    },
    yaw=0.4,
    datum=Datum(latitude=48.25, longitude=11.5, altitude=520.0),
)
ROBOT = Robot(
    platform="wheeled",
    height=0.25,
    tags={"0": (0.2, 0.0, 0.4), "rear": (-0.3, 0.1, 0.5)},
    photodiode=Photodiode(
        floor=2.0, position=(0.1, 0.0, 0.15), normal=(0.0, 0.6, 0.8), field_of_view=1.2, aimed=True
    ),
    walker=Walker(height=1.85, stride="scarlett", stride_scale=1.1),
    gnss_antenna=(0.0, -0.1, 0.9),
)
# Each kind with all its optional values, then with none. A 32-bit float holds each but the GNSS degrees.
READINGS = [
    Range(stamp=1.0, anchor="022E", distance=3.5, sigma=0.125, tag="0", rssi=-78.0),
    RangeDifference(stamp=1.125, anchor="0100", reference="022E", difference=-1.25, tag="rear"),
    Bearing(stamp=1.25, anchor="1e3", azimuth=0.375, elevation=-0.25, tag="0"),
    GnssFix(stamp=1.375, latitude=48.25001, longitude=11.50002, altitude=521.5, sigma=2.5, hdop=1.25),
    Light(stamp=1.5, luminaire="plain", rss=2.0, sigma=0.5, weak=True),
    Light(stamp=1.5, luminaire="halo", rss=4095.0, saturated=True),
    Rssi(stamp=1.625, anchor="02:00:00:00:00:01", rssi=-58.0, age=0.5),
    Imu(
        stamp=1.75,
        acceleration=(0.125, -0.25, 9.75),
        angular_velocity=(0.0625, -0.125, 0.25),
        orientation=(0.5, -0.5, 0.5, 0.5),
        magnetic_field=(20.0, -3.0, -44.0),
    ),
    Odometry(stamp=1.875, vx=0.75, wz=-0.125, vy=0.0625),
    Range(stamp=2.0, anchor="0100", distance=-0.5),
    RangeDifference(stamp=2.125, anchor="mast", reference="0100", difference=0.75),
    Bearing(stamp=2.25, anchor="1e3", azimuth=-0.5),
    GnssFix(stamp=2.375, latitude=48.25002, longitude=11.50001),
    Light(stamp=2.5, luminaire="profile", rss=310.5),
    Rssi(stamp=2.625, anchor="door", rssi=-71.0),
    Imu(stamp=9.75, acceleration=(0.0, 0.125, 9.875), angular_velocity=(0.0, 0.0, -0.25)),
    Odometry(stamp=9.875, vx=0.5, wz=0.25),
]
TRUTH = {
    "stamps": [1.0, 10.0],
    "positions": [[2.0, 1.0, 0.25], [3.0, 1.5, 0.25]],
    "yaws": [0.5, -math.pi / 2],
    "floors": [0, 1],
}

# The warehouse's errors are large, so that a tracker which has forgotten them stands out.
OFFSET = 0.4
ANCHOR_BIAS = {"022E": 0.15, "0A41": 0.12, "1C07": -0.1, "5431": -0.15, "9280": -0.12, "DCAE": 0.1}
BIASED_WAREHOUSE = replace(WAREHOUSE, ranging=Ranging(offset=OFFSET, anchor_bias=ANCHOR_BIAS, sigma=0.02))
