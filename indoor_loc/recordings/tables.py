"""The tables of a recording folder. A new kind of reading needs one more entry in TABLES."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Imu,
    Light,
    Measurement,
    Odometry,
    PoseFix,
    Pressure,
    Range,
    RangeDifference,
    Rssi,
)
from indoor_loc.recordings.columns import ANCHOR_NAMES, FLOOR, STAMP, Column, coordinate
from indoor_loc.recordings.units import UnitCheck

POSE_SIGMA, POSE_YAW_SIGMA = 0.2, 0.1
"""Of an external pose that states no error: about what AMCL claims."""


@dataclass(frozen=True)
class Table:
    name: str
    kind: type
    columns: tuple[Column, ...]
    to_reading: Callable[..., Measurement]
    """Takes a row's values in the order of `columns`, with None for those absent."""
    to_row: Callable[[Any], tuple[Any, ...]]
    unit_checks: tuple[UnitCheck, ...] = ()
    fault: Callable[[Any], str | None] | None = None
    """Says what makes a reading impossible, where its columns must agree with each other."""
    may_be_wide: bool = False
    """Whether a column for each anchor may stand in for the second and third of `columns`."""


def _axes(letter: str, unit: str, *words: str, required: bool = True) -> list[Column]:
    return [
        Column(letter + axis, unit, required, usual=tuple(n for w in words for n in (w + axis, axis + w)))
        for axis in "xyz"
    ]


def _imu(stamp: float, *v: Any) -> Imu:
    return Imu(stamp, v[0:3], v[3:6], _if_given(v[6:10]), _if_given(v[10:13]))


def _if_given(values: Any) -> Any:
    return None if None in values or not any(values) else values


def _imu_row(r: Imu) -> tuple[Any, ...]:
    optional = *(r.orientation or [None] * 4), *(r.magnetic_field or [None] * 3)
    return r.stamp, *r.acceleration, *r.angular_velocity, *optional


def _pose_fix(stamp: float, x: float, y: float, *optional: Any) -> PoseFix:
    """A variance of 0 is one that was not filled in."""
    yaw, sigma, var_x, cov_xy, var_y, var_yaw = optional
    usual = sigma * abs(sigma) if sigma else var_x or var_y or POSE_SIGMA**2
    heading = (None, None) if yaw is None else (yaw, var_yaw or POSE_YAW_SIGMA**2)
    return PoseFix(stamp, x, y, var_x or usual, cov_xy or 0.0, var_y or usual, *heading)


def _covariance_fault(fix: PoseFix) -> str | None:
    if min(fix.var_x, fix.var_y, fix.var_yaw or 0.0) < 0:
        return "a sigma or a variance is negative"
    return "cov_xy is larger than var_x and var_y allow" if fix.cov_xy**2 > fix.var_x * fix.var_y else None


def _turn_rate_checks(columns: tuple[str, ...], brisk: float) -> tuple[UnitCheck, ...]:
    return UnitCheck(columns, ("deg/s",), 6), UnitCheck(
        columns, ("deg/s",), brisk, quantile=0.95, is_certain=False
    )


_SMALL_LENGTHS = ("mm", "cm")
_ANCHOR = Column("anchor", text=True, usual=ANCHOR_NAMES)
_TAG = Column("tag", text=True, required=False, usual=("tag_id", "tag_name"))
_RSSI = Column("rssi", "dBm", usual=("rss", "signal", "signal_strength", "rx_power"))
_SIGMA = Column(
    "sigma", "m", required=False, usual=("std", "std_dev", "stdev", "range_std", "distance_std_dev")
)
# Not "heading", which as often runs clockwise from north.
_YAW = Column("yaw", "rad", required=False, usual=("theta", "yaw_angle"))

TABLES = (
    Table(
        "odometry",
        Odometry,
        (
            STAMP,
            Column("vx", "m/s", usual=("v", "speed", "velocity", "linear_velocity", "linear_x", "vel_x")),
            Column("wz", "rad/s", usual=("omega", "yaw_rate", "turn_rate", "angular_velocity", "angular_z")),
            Column("vy", "m/s", required=False, usual=("linear_y", "vel_y")),
        ),
        lambda t, vx, wz, vy: Odometry(t, vx, wz, vy or 0.0),
        lambda r: (r.stamp, r.vx, r.wz, r.vy or None),
        (
            UnitCheck(("vx",), ("mm/s", "cm/s"), 20),
            UnitCheck(("vx",), ("mm/s", "cm/s"), 20, quantile=0.95, is_certain=False),
            *_turn_rate_checks(("wz",), brisk=6),
        ),
    ),
    Table(
        "imu",
        Imu,
        (
            STAMP,
            *_axes("a", "m/s^2", "acc", "accel", "acceleration", "accelerometer", "linear_acceleration"),
            *_axes("g", "rad/s", "gyr", "gyro", "gyroscope", "angular_velocity"),
            *(Column(f"q{k}", required=False, usual=(f"quat_{k}", f"orientation_{k}")) for k in "xyzw"),
            *_axes("m", "uT", "mag", "magnetometer", "magnetic_field", required=False),
        ),
        _imu,
        _imu_row,
        (
            UnitCheck(("ax", "ay", "az"), ("g",), 0.8, 1.3),
            UnitCheck(("ax", "ay", "az"), ("mg",), 800, 1300),
            *_turn_rate_checks(("gx", "gy", "gz"), brisk=12),
        ),
    ),
    Table(
        "ranges",
        Range,
        (
            STAMP,
            _ANCHOR,
            Column("range", "m", usual=("distance", "dist", "d", "measured_range", "measured_distance")),
            _SIGMA,
            _TAG,
            replace(_RSSI, required=False),
        ),
        Range,
        lambda r: (r.stamp, r.anchor, r.distance, r.sigma, r.tag, r.rssi),
        (
            UnitCheck(("range",), _SMALL_LENGTHS, 300),
            UnitCheck(("range",), ("cm",), 100, is_certain=False),
            UnitCheck(("sigma",), _SMALL_LENGTHS, 20, is_certain=False),
        ),
        may_be_wide=True,
    ),
    Table(
        "tdoa",
        RangeDifference,
        (
            STAMP,
            _ANCHOR,
            Column(
                "reference",
                text=True,
                usual=("ref", "ref_id", "reference_id", "ref_anchor", "reference_anchor"),
            ),
            Column("difference", "m", usual=("diff", "range_difference", "distance_difference")),
            _TAG,
        ),
        RangeDifference,
        lambda r: (r.stamp, r.anchor, r.reference, r.difference, r.tag),
        (
            UnitCheck(("difference",), _SMALL_LENGTHS, 150),
            UnitCheck(("difference",), ("cm",), 50, is_certain=False),
        ),
    ),
    Table(
        "rssi",
        Rssi,
        (STAMP, _ANCHOR, _RSSI, Column("age", "s", required=False)),
        lambda t, anchor, rssi, age: Rssi(t, anchor, rssi, age or 0.0),
        lambda r: (r.stamp, r.anchor, r.rssi, r.age or None),
        (UnitCheck(("age",), ("ms",), 200),),
        may_be_wide=True,
    ),
    Table(
        "bearings",
        Bearing,
        (
            STAMP,
            _ANCHOR,
            Column("azimuth", "rad", usual=("az", "azim")),
            Column("elevation", "rad", required=False, usual=("el", "elev")),
            _TAG,
        ),
        Bearing,
        lambda r: (r.stamp, r.anchor, r.azimuth, r.elevation, r.tag),
        (
            UnitCheck(("azimuth",), ("deg",), math.tau + 0.01, quantile=0.75),
            UnitCheck(("elevation",), ("deg",), math.pi, quantile=0.75),
        ),
    ),
    Table(
        "gnss",
        GnssFix,
        (
            STAMP,
            Column("latitude", "deg", aliases=("lat",)),
            Column("longitude", "deg", aliases=("lon", "lng", "long")),
            Column("altitude", "m", required=False, aliases=("alt",)),
            Column("sigma", "m", required=False),
            Column("hdop", required=False),
        ),
        GnssFix,
        lambda r: (r.stamp, r.latitude, r.longitude, r.altitude, r.sigma, r.hdop),
        (
            UnitCheck(("altitude",), ("mm",), 10_000, is_certain=False),
            UnitCheck(("sigma",), ("mm",), 500, is_certain=False),
        ),
    ),
    Table(
        "external_pose",
        PoseFix,
        (
            STAMP,
            *map(coordinate, "xy"),
            _YAW,
            Column("sigma", "m", required=False),
            *(Column(name, "m^2", required=False) for name in ("var_x", "cov_xy", "var_y")),
            Column("var_yaw", "rad^2", required=False),
        ),
        _pose_fix,
        lambda r: (r.stamp, r.x, r.y, r.yaw, None, r.var_x, r.cov_xy, r.var_y, r.var_yaw),
        (
            # A projected map's coordinates are larger still, and a heading may count whole turns.
            UnitCheck(("x", "y"), _SMALL_LENGTHS, 500, 100_000, is_certain=False),
            UnitCheck(("yaw",), ("deg",), 2 * math.tau, quantile=0.75, is_certain=False),
            UnitCheck(("sigma",), _SMALL_LENGTHS, 5, is_certain=False),
        ),
        _covariance_fault,
    ),
    Table(
        "pressure",
        Pressure,
        (STAMP, Column("pressure", "Pa", usual=("p", "baro", "barometer", "air_pressure", "fluid_pressure"))),
        Pressure,
        lambda r: (r.stamp, r.pressure),
        (UnitCheck(("pressure",), ("hPa",), 300, 2000), UnitCheck(("pressure",), ("kPa",), 30, 200)),
    ),
    Table(
        "light",
        Light,
        (
            STAMP,
            Column("luminaire", text=True, usual=("luminaire_id", "lamp", "lamp_id", "led", "led_id", "id")),
            Column("rss", usual=("intensity", "amplitude")),
            *(Column(name, required=False) for name in ("sigma", "weak", "saturated")),
        ),
        lambda t, lamp, rss, sigma, weak, saturated: Light(t, lamp, rss, sigma, bool(weak), bool(saturated)),
        lambda r: (r.stamp, r.luminaire, r.rss, r.sigma, int(r.weak) or None, int(r.saturated) or None),
    ),
)

TRUTH_COLUMNS = (STAMP, *map(coordinate, "xy"), coordinate("z", required=False), _YAW, FLOOR)
