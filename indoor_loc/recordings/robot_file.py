"""robot.yaml."""

import math
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from indoor_loc.measurements import Vector
from indoor_loc.recordings.yaml_file import Entry, read_yaml, write_yaml
from indoor_loc.robot import Photodiode, Platform, Robot

MAX_LEVER_ARM = 20.0


def read_robot(path: Path) -> Robot:
    fields = read_yaml(Path(path), ["platform"], ["height", "tags", "photodiode"])
    tags = fields["tags"].by_id() if "tags" in fields else {}
    return Robot(
        platform=fields["platform"].choice(get_args(Platform)),
        height=fields["height"].number() if "height" in fields else None,
        tags={name: _lever_arm(entry) for name, entry in tags.items()},
        photodiode=_photodiode(fields["photodiode"]) if "photodiode" in fields else Photodiode(),
    )


def write_robot(robot: Robot, path: Path) -> None:
    photodiode = None if robot.photodiode == Photodiode() else asdict(robot.photodiode)
    content = {"platform": robot.platform, "height": robot.height, "tags": robot.tags or None}
    write_yaml({**content, "photodiode": photodiode}, path)


def _lever_arm(entry: Entry) -> Vector:
    arm = entry.vector()
    if (length := math.hypot(*arm)) > MAX_LEVER_ARM:
        entry.fail(f"{length:.0f} m from the body origin looks like millimetres or centimetres; give metres")
    return arm


def _direction(entry: Entry) -> Vector:
    if not any(direction := entry.vector()):
        entry.fail("a direction cannot be [0, 0, 0]")
    return direction


def _half_angle(entry: Entry) -> float:
    if not 0 < (angle := entry.angle()) <= math.pi:
        entry.fail(f"must be a half-angle between 0 and pi radians, not {angle:g}")
    return angle


def _photodiode(entry: Entry) -> Photodiode:
    readers: dict[str, Callable[[Entry], Any]] = {
        "floor": Entry.number,
        "position": _lever_arm,
        "normal": _direction,
        "field_of_view": _half_angle,
        "aimed": Entry.boolean,
    }
    fields = entry.fields(optional=list(readers))
    return Photodiode(**{name: readers[name](value) for name, value in fields.items()})
