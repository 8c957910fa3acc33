"""The tables of a recording folder. A new kind of reading needs one more entry in TABLES."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Imu,
    Light,
    Measurement,
    Odometry,
    Range,
    RangeDifference,
    Rssi,
)
from indoor_loc.recordings.columns import STAMP, Column
from indoor_loc.recordings.units import UnitCheck


@dataclass(frozen=True)
class Table:
    name: str
    kind: type
    columns: tuple[Column, ...]
    to_reading: Callable[..., Measurement]
    """Takes a row's values in the order of `columns`, with None for those absent."""
    to_row: Callable[[Any], tuple[Any, ...]]
    unit_checks: tuple[UnitCheck, ...] = ()


def _imu(stamp: float, *v: Any) -> Imu:
    return Imu(stamp, v[0:3], v[3:6], _if_given(v[6:10]), _if_given(v[10:13]))


def _if_given(values: Any) -> Any:
    return None if None in values or not any(values) else values


def _imu_row(r: Imu) -> tuple[Any, ...]:
    optional = *(r.orientation or [None] * 4), *(r.magnetic_field or [None] * 3)
    return r.stamp, *r.acceleration, *r.angular_velocity, *optional


def _turn_rate_checks(columns: tuple[str, ...], brisk: float) -> tuple[UnitCheck, ...]:
    return UnitCheck(columns, ("deg/s",), 6), UnitCheck(
        columns, ("deg/s",), brisk, quantile=0.95, is_certain=False
    )


_SMALL_LENGTHS = ("mm", "cm")
_ANCHOR = Column("anchor", text=True)
_TAG = Column("tag", text=True, required=False)

TABLES = (
    Table(
        "odometry",
        Odometry,
        (STAMP, Column("vx", "m/s"), Column("wz", "rad/s"), Column("vy", "m/s", required=False)),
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
            *(Column(name, "m/s^2") for name in ("ax", "ay", "az")),
            *(Column(name, "rad/s") for name in ("gx", "gy", "gz")),
            *(Column(name, required=False) for name in ("qx", "qy", "qz", "qw")),
            *(Column(name, "uT", required=False) for name in ("mx", "my", "mz")),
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
            Column("range", "m"),
            Column("sigma", "m", required=False),
            _TAG,
            Column("rssi", "dBm", required=False),
        ),
        Range,
        lambda r: (r.stamp, r.anchor, r.distance, r.sigma, r.tag, r.rssi),
        (
            UnitCheck(("range",), _SMALL_LENGTHS, 300),
            UnitCheck(("range",), ("cm",), 100, is_certain=False),
            UnitCheck(("sigma",), _SMALL_LENGTHS, 20, is_certain=False),
        ),
    ),
    Table(
        "tdoa",
        RangeDifference,
        (STAMP, _ANCHOR, Column("reference", text=True), Column("difference", "m"), _TAG),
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
        (STAMP, _ANCHOR, Column("rssi", "dBm"), Column("age", "s", required=False)),
        lambda t, anchor, rssi, age: Rssi(t, anchor, rssi, age or 0.0),
        lambda r: (r.stamp, r.anchor, r.rssi, r.age or None),
        (UnitCheck(("age",), ("ms",), 200),),
    ),
    Table(
        "bearings",
        Bearing,
        (STAMP, _ANCHOR, Column("azimuth", "rad"), Column("elevation", "rad", required=False), _TAG),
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
        "light",
        Light,
        (
            STAMP,
            Column("luminaire", text=True),
            Column("rss"),
            *(Column(name, required=False) for name in ("sigma", "weak", "saturated")),
        ),
        lambda t, lamp, rss, sigma, weak, saturated: Light(t, lamp, rss, sigma, bool(weak), bool(saturated)),
        lambda r: (r.stamp, r.luminaire, r.rss, r.sigma, int(r.weak) or None, int(r.saturated) or None),
    ),
)

TRUTH_COLUMNS = (
    STAMP,
    Column("x", "m"),
    Column("y", "m"),
    Column("z", "m", required=False),
    Column("yaw", "rad", required=False),
    Column("floor", required=False),
)
