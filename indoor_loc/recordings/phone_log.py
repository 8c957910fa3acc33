"""What the readers of single-file recordings share."""

import gzip
import math
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from indoor_loc.core.rotations import compose, yaw_quaternion
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.measurements import Imu, Quaternion, Vector
from indoor_loc.recordings.recording import Truth
from indoor_loc.recordings.sorting import Readings, Spool
from indoor_loc.recordings.text import limited_lines, open_text
from indoor_loc.recordings.thinning import Rows
from indoor_loc.recordings.unit_names import GRAVITY
from indoor_loc.recordings.workbook import is_workbook, sheet_lines

_BODY_TO_PHONE = yaw_quaternion(math.pi / 2)
"""The body's x axis is the top of the phone, which Android calls y."""
_MAX_SKEW = 0.25
"""Seconds. A sensor that has been silent for longer does not lend its value to an IMU reading."""
_KIND = re.compile(r"[A-Z][A-Z0-9_]{1,60}")
_KINDS_LISTED = 8
_UNIT_SAMPLES = 4096


@dataclass
class Contents:
    readings: Readings
    truth: Truth | None = None
    notices: list[str] = field(default_factory=list)
    origin: tuple[float, float] | None = None
    """Latitude and longitude from which the truth is measured."""


@dataclass
class PhoneLog:
    """Rows of a stamp and x, y and z on Android's axes, and the readings that are ready."""

    acceleration: Spool[list[float]] = field(default_factory=Spool)
    turn_rate: Spool[list[float]] = field(default_factory=Spool)
    magnetic_field: Spool[list[float]] = field(default_factory=Spool)
    rotation: Spool[list[float]] = field(default_factory=Spool)
    signals: Readings = field(default_factory=Readings)
    shift: float = 0.0
    """Seconds to add to the stamps of the rows."""

    def contents(self, truth: Truth | None, notices: list[str]) -> Contents:
        if not (self.acceleration and self.turn_rate):
            return Contents(self.signals, truth, [*notices, "has no accelerometer and gyroscope"])
        sample, scale = Rows(3, _UNIT_SAMPLES), 1.0
        for _, force in self._samples(self.acceleration):
            sample.add(force)
        if 0.8 < np.median(np.linalg.norm(sample.kept(), axis=1)) < 1.3:
            scale, notices = GRAVITY, [*notices, "acceleration is taken to be in g"]
        readings = Readings(self._imus(scale))
        if lost := len(self.acceleration) - len(readings):
            notices = [*notices, f"skipped {lost:,} accelerations that repeat a stamp or have no turn rate"]
        readings.extend(self.signals)
        return Contents(readings, truth, notices)

    def _imus(self, scale: float) -> Iterator[Imu]:
        others = [
            _Latest(self._samples(rows)) for rows in (self.turn_rate, self.rotation, self.magnetic_field)
        ]
        for stamp, (x, y, z) in self._samples(self.acceleration):
            turn, rotation, magnetic = (sensor.at(stamp) for sensor in others)
            if turn:
                force = _in_body((x * scale, y * scale, z * scale))
                orientation = _orientation(*rotation) if rotation else None
                yield Imu(stamp, force, _in_body(turn), orientation, _in_body(magnetic) if magnetic else None)

    def _samples(self, rows: Iterable[list[float]]) -> Iterator[tuple[float, Vector]]:
        """With the first row of any repeated stamp."""
        last = None
        for stamp, x, y, z in rows:
            if stamp + self.shift != last:
                yield (last := stamp + self.shift), (x, y, z)


class _Latest:
    """A sensor's newest value, for stamps that never go back."""

    def __init__(self, samples: Iterator[tuple[float, Vector]]) -> None:
        self._samples, self._coming = samples, next(samples, None)
        self._held: tuple[float, Vector | None] = -math.inf, None

    def at(self, stamp: float) -> Vector | None:
        while self._coming and self._coming[0] < stamp + 1e-6:
            self._held, self._coming = self._coming, next(self._samples, None)
        return self._held[1] if stamp - self._held[0] <= _MAX_SKEW else None


def lines_of(path: Path) -> Iterator[str]:
    """Plain, gzipped or a workbook's. An archive that is cut short or damaged raises InputError."""
    if is_workbook(path):
        yield from (line.rstrip("\r\n") for line in sheet_lines(path))
        return
    with open(path, "rb") as raw:
        zipped = raw.read(2) == b"\x1f\x8b"
    try:
        with (
            gzip.open(path, "rt", encoding="utf-8-sig", errors="replace")
            if zipped
            else open_text(path) as file
        ):
            yield from (line.rstrip("\r\n") for line in limited_lines(file, path))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is cut short or damaged; copy it again, or unpack it with zcat") from None


def read_records(path: Path, take: Callable[[str], str | None]) -> list[str]:
    """Hands each line to `take`, and gives notices that count those which were not used.

    `take` raises on a damaged line, and gives the kind of a sound one that it skips.
    """
    damaged = first_damaged = 0
    unused: Counter[str] = Counter()
    for number, line in enumerate(lines_of(path), 1):
        try:
            if kind := take(line):
                unused[kind] += 1
        except InputError:
            raise
        except (ValueError, IndexError):
            damaged, first_damaged = damaged + 1, first_damaged or number
    notices = [f"skipped {damaged} damaged lines, from line {first_damaged}"] if damaged else []
    if unused:
        kinds = ", ".join(f"{kind} ({count:,})" for kind, count in unused.most_common(_KINDS_LISTED))
        more = " and others" if len(unused) > _KINDS_LISTED else ""
        notices.append(f"skipped {unused.total():,} records that are not used: {kinds}{more}")
    return notices


def record_kind(text: str) -> str:
    """The tag of a record that has no reader. Anything else in its place is damage."""
    if not _KIND.fullmatch(text):
        raise ValueError(text)
    return text


def numbers(cells: Sequence[str], *places: int) -> list[float]:
    values = [float(cells[place]) for place in places]
    if not all(abs(value) < 1e14 for value in values) or any("_" in cells[place] for place in places):
        raise ValueError(cells)
    return values


def address(text: str) -> str:
    """A MAC address in lower case, as every source of signal strengths spells it."""
    if len(text := text.strip().lower()) != 17 or text.count(":") != 5:
        raise ValueError(text)
    return text


def in_order(rows: list[list[float]]) -> Array:
    """Sorted by the first column, with the first row of any repeated stamp."""
    table = np.array(rows)
    return table[np.unique(table[:, 0], return_index=True)[1]]


def _in_body(vector: Vector) -> Vector:
    x, y, z = vector
    return y, -x, z


def _orientation(x: float, y: float, z: float) -> Quaternion:
    """Android leaves out the quaternion's w."""
    return compose((x, y, z, math.sqrt(max(0.0, 1 - x * x - y * y - z * z))), _BODY_TO_PHONE)
