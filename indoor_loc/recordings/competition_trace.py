"""Traces of the Indoor Location Competition 2.0: Unix milliseconds, a type and values, between tabs."""

import re
from pathlib import Path

import numpy as np

from indoor_loc.measurements import Rssi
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
from indoor_loc.recordings.text import quoted
from indoor_loc.site import Site

RECORD = re.compile(r"\s*\d+\tTYPE_[A-Z]")


_FLOOR_NAME = re.compile(r"\bFloorName:([^\t]+)")
_NUMBERED = re.compile(r"([FLB])([0-9]{1,3})|([0-9]{1,3})([FB])", re.I)


def read_competition_trace(path: Path, site: Site) -> Contents:
    floor_names: list[str] = []
    log = PhoneLog()
    waypoints: list[list[float]] = []
    vectors = {
        "TYPE_ACCELEROMETER": log.acceleration,
        "TYPE_GYROSCOPE": log.turn_rate,
        "TYPE_MAGNETIC_FIELD": log.magnetic_field,
        "TYPE_ROTATION_VECTOR": log.rotation,
    }

    def take(line: str) -> str | None:
        if not line.strip() or line.lstrip().startswith("#"):
            floor_names.extend(name.strip() for name in _FLOOR_NAME.findall(line))
            return None
        cells = line.rstrip().split("\t")
        stamp, kind = numbers(cells, 0)[0] / 1e3, cells[1]
        if kind in vectors:
            vectors[kind].append([stamp, *numbers(cells, 2, 3, 4)])
        elif kind == "TYPE_WAYPOINT":
            waypoints.append([stamp, *numbers(cells, 2, 3)])
        elif kind == "TYPE_WIFI":  # From the right, since a network's name may hold anything.
            level, last_seen = numbers(cells, -3, -1)
            log.signals.append(Rssi(stamp, address(cells[-4]), level, max(0.0, stamp - last_seen / 1e3)))
        elif kind == "TYPE_BEACON":
            log.signals.append(Rssi(stamp, address(cells[8]), *numbers(cells, 6)))
        else:
            return record_kind(kind)
        return None

    notices = read_records(path, take)
    if not waypoints:
        return log.contents(None, notices)
    marks = in_order(waypoints)
    floors = None
    if floor_names and (floor := _floor_number(floor_names[0], site)) is not None:
        floors = np.full(len(marks), float(floor))
    elif floor_names:
        notices.append(f"its floor, {quoted(floor_names[0])}, has no number; list it in the site's `floors`")
    return log.contents(Truth(marks[:, 0], marks[:, 1:], floors=floors), notices)


def _floor_number(name: str, site: Site) -> int | None:
    """The site's, or else the competition's: F1 is 0, and B1 is -1."""
    for number, floor in site.floors.items():
        if (floor.name or "").casefold() == name.casefold():
            return number
    if not (match := _NUMBERED.fullmatch(name)):
        return None
    letter, count = (match[1] or match[4]).upper(), int(match[2] or match[3])
    return -count if letter == "B" else count - 1
