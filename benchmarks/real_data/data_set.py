"""What a converter provides, and the parts from which it builds that."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter, itemgetter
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
    part: str | None = None
    """Tells apart the rows that come from one download."""

    @property
    def name(self) -> str:
        return f"{self.download.name}/{self.part}" if self.part else self.download.name

    def load(self, downloads: Path) -> Runs:
        folder = Folder(downloads, self.download)
        with blaming(folder.path):
            runs = self.convert(folder)
            if not runs.scored:
                raise ValueError("no runs")
        return runs


def recording_of(site: Site, robot: Robot, readings: Iterable[Measurement], truth: Truth) -> Recording:
    ordered = [_rounded(reading) for reading in sorted(readings, key=attrgetter("stamp"))]
    kinds, span = frozenset(map(type, ordered)), (ordered[0].stamp, ordered[-1].stamp)
    return Recording(site, robot, lambda: iter(ordered), kinds, span, truth)


def _rounded(reading: Measurement) -> Measurement:
    table = _TABLES[type(reading)]
    cells = table.to_row(reading)
    return table.to_reading(*(round(float(c), DECIMALS) if isinstance(c, float) else c for c in cells))


def site_of(positions: Mapping[Any, Iterable[float]], radio: Radio = "uwb") -> Site:
    """From anchors that are numbered."""
    return named_site({label(number): position for number, position in positions.items()}, radio)


def named_site(positions: Mapping[str, Iterable[Any]], radio: Radio = "uwb") -> Site:
    return Site({name: Anchor(vector(positions[name]), radio) for name in sorted(positions)})


def label(number: float | str) -> str:
    return str(int(float(number)))


def vector(values: Iterable[Any]) -> Vector:
    x, y, z = map(float, values)
    return x, y, z


def cells(rows: Iterable[Mapping[str, str]], *names: str) -> Array:
    """The named columns of some records, as numbers."""
    return np.array([[row[name] for name in names] for row in rows], float)


def grouped(rows: Iterable[dict[str, str]], name: str) -> dict[str, list[dict[str, str]]]:
    """Records by their value in the named column, in the order of those values."""
    key = itemgetter(name)
    return {value: list(group) for value, group in groupby(sorted(rows, key=key), key)}


def imu_readings(stamps: Array, accelerations: Array, turn_rates: Array) -> list[Imu]:
    rows = np.column_stack((stamps, accelerations, turn_rates)).tolist()
    return [Imu(row[0], vector(row[1:4]), vector(row[4:])) for row in rows]
