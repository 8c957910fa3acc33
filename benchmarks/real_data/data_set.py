"""What a converter provides, and the parts from which it builds that."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from PIL.Image import Image

from benchmarks.real_data.download import Download, Folder, blaming
from indoor_loc.estimate import Array
from indoor_loc.measurements import Imu, Measurement, Vector
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.recordings.tables import TABLES
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Radio, Site

DECIMALS = 6
"""Readings are rounded, so that the last bits of a platform's arithmetic cannot steer a particle filter."""
_TABLES = {table.kind: table for table in TABLES}


@dataclass(frozen=True)
class Plan:
    """A floor plan with its origin at the bottom left. White is free and black is not."""

    image: Image
    resolution: float


@dataclass(frozen=True)
class Runs:
    scored: Mapping[str, Recording]
    surveys: Sequence[Recording] = ()
    """For `calibrate`, whose site then serves for the scored runs."""
    plan: Plan | None = None


@dataclass(frozen=True)
class DataSet:
    title: str
    readings: str
    download: Download
    convert: Callable[[Folder], Runs]
    snapshot: bool = False
    """Its readings are separate points rather than a track."""
    smoothed: bool = False
    """It has a row in the table of smoothed tracks."""
    own_frame: bool = False
    """Its truth needs aligning, which keeps it out of the main table."""

    def load(self, downloads: Path) -> Runs:
        folder = Folder(downloads, self.download)
        with blaming(folder.path):
            return self.convert(folder)


def recording_of(site: Site, robot: Robot, readings: Iterable[Measurement], truth: Truth) -> Recording:
    ordered = [_rounded(reading) for reading in sorted(readings, key=attrgetter("stamp"))]
    kinds, span = frozenset(map(type, ordered)), (ordered[0].stamp, ordered[-1].stamp)
    return Recording(site, robot, lambda: iter(ordered), kinds, span, truth)


def _rounded(reading: Measurement) -> Measurement:
    table = _TABLES[type(reading)]
    cells = table.to_row(reading)
    return table.to_reading(*(round(float(c), DECIMALS) if isinstance(c, float) else c for c in cells))


def site_of(positions: Mapping[Any, Sequence[float]], radio: Radio = "uwb") -> Site:
    """From anchors that are numbered."""
    named = {label(number): vector(position) for number, position in positions.items()}
    return Site({name: Anchor(named[name], radio) for name in sorted(named)})


def label(number: float | str) -> str:
    return str(int(float(number)))


def vector(values: Iterable[Any]) -> Vector:
    x, y, z = map(float, values)
    return x, y, z


def imu_readings(stamps: Array, accelerations: Array, turn_rates: Array) -> list[Imu]:
    rows = np.column_stack((stamps, accelerations, turn_rates)).tolist()
    return [Imu(row[0], vector(row[1:4]), vector(row[4:])) for row in rows]
