"""Logs of the GetSensorData app, which the IPIN competitions use: a tag and values, between semicolons."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.measurements import RADIUS_PER_SIGMA, GnssFix, Pressure, Rssi
from indoor_loc.recordings.phone_log import (
    Contents,
    PhoneLog,
    address,
    in_order,
    numbers,
    read_records,
    record_kind,
)
from indoor_loc.recordings.recording import Truth
from indoor_loc.recordings.sorting import Spool
from indoor_loc.recordings.table_file import filled_floors

RECORD = re.compile(r"\s*(ACCE|GYRO|MAGN|AHRS|WIFI|BLE4|POSI|PRES|GNSS);\d")

_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999e-3
_ONE_SWEEP = 0.1
"""Seconds within which Wi-Fi lines are from one scan."""


def read_sensor_data_log(path: Path, origin: tuple[float, float] | None) -> Contents:
    """Marks become metres east and north of `origin`, or of the first mark."""
    log = PhoneLog()
    marks: list[list[float]] = []
    sweeps: Spool[tuple[float, float, str, float]] = Spool(key=None)
    delays: Spool[float] = Spool(key=float)
    sweep_start = last_fix = -math.inf
    vectors = {
        "ACCE": log.acceleration,
        "GYRO": log.turn_rate,
        "MAGN": log.magnetic_field,
        "AHRS": log.rotation,
    }

    def take(line: str) -> str | None:
        nonlocal sweep_start, last_fix
        cells = line.strip().rstrip(";").split(";")
        if (kind := cells[0]) in vectors:
            arrival, *row = numbers(cells, 1, 2, *((6, 7, 8) if kind == "AHRS" else (3, 4, 5)))
            vectors[kind].append(row)
            delays.append(arrival - row[0])
        elif kind == "WIFI":  # From the right, since a network's name may hold anything. Old logs lack MHz.
            arrival, heard, level = numbers(cells, 1, 2, -1)
            name = address(cells[-2] if ":" in cells[-2] else cells[-3])
            if not 0 <= arrival - sweep_start < _ONE_SWEEP:
                sweep_start = arrival
            sweeps.append((sweep_start, heard, name, level))
        elif kind == "BLE4":
            place = 2 if ":" in cells[2] else 3
            stamp, level = numbers(cells, 1, place + 1)
            log.signals.append(Rssi(stamp, address(cells[place]), level))
        elif kind == "PRES":
            stamp, millibars = numbers(cells, 1, 3)
            log.signals.append(Pressure(stamp, 100 * millibars))
        elif kind == "GNSS":
            stamp, fixed_at, latitude, longitude, altitude, accuracy = numbers(cells, 1, 2, 3, 4, 5, 7)
            if fixed_at == last_fix:
                return "repeated GNSS"
            last_fix, sigma = fixed_at, accuracy / RADIUS_PER_SIGMA
            log.signals.append(GnssFix(stamp, latitude, longitude, altitude, sigma or None))
        elif kind == "POSI":
            marks.append(numbers(cells, 1, 3, 4, 5))
        elif line.strip(" \t\x1a") and not kind.startswith("%"):
            return record_kind(kind)
        return None

    notices = read_records(path, take)
    # The sensors' clock spaces samples truly; the app's is common to all records. Arrival is never early.
    shift = _quantile(delays, 0.05) if delays else None
    log.shift = shift or 0.0
    log.signals.extend(_wifi(sweeps, shift))
    if not marks:
        return log.contents(None, notices)
    table = in_order(marks)
    if np.any(np.abs(table[:, 1:3]) > (90, 360)):
        raise InputError(f"{path}: a POSI line's latitude and longitude are not in degrees")
    if not np.any(table[:, 1:3]):
        return log.contents(None, [*notices, "its POSI marks have no coordinates, so there is no truth"])
    origin = origin or (float(table[0, 1]), float(table[0, 2]))
    truth = Truth(table[:, 0], _east_north(table[:, 1:3], origin), floors=filled_floors(table[:, 3], path))
    contents = log.contents(truth, notices)
    contents.origin = origin
    return contents


def _quantile(values: Spool[float], share: float) -> float:
    place, fraction = divmod(share * (len(values) - 1), 1)
    return float(np.quantile(list(islice(values, int(place), int(place) + 2)), fraction))


def _wifi(sweeps: Iterable[tuple[float, float, str, float]], shift: float | None) -> Iterator[Rssi]:
    for stamp, group in groupby(sweeps, lambda entry: entry[0]):
        entries = list(group)
        newest = max(heard for _, heard, _, _ in entries)
        # Some phones stamp Wi-Fi by another clock, which still orders the entries of one scan.
        now = stamp - shift if shift is not None and 0 <= stamp - shift - newest < 60 else newest
        yield from (Rssi(stamp, name, level, now - heard) for _, heard, name, level in entries)


def _east_north(degrees: Array, origin: tuple[float, float]) -> Array:
    """On the WGS 84 ellipsoid's tangent plane, which is exact enough across a building."""
    north, east = np.radians((degrees - origin + 180) % 360 - 180).T
    latitude = math.radians(origin[0])
    squash = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    across, along = _EQUATOR_RADIUS / squash**0.5, _EQUATOR_RADIUS * (1 - _ECCENTRICITY_SQUARED) / squash**1.5
    return np.column_stack([east * across * math.cos(latitude), north * along])
