"""One table of a recording: checked once from end to end, then streamed as often as needed."""

import math
from collections.abc import Iterator, Sequence
from itertools import starmap
from operator import attrgetter
from pathlib import Path

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.measurements import Measurement
from indoor_loc.recordings.columns import Column
from indoor_loc.recordings.csv_file import Block, read_blocks
from indoor_loc.recordings.recording import Truth
from indoor_loc.recordings.tables import TRUTH_COLUMNS, Table
from indoor_loc.recordings.text import nearest, quoted

MAX_SPAN = 30 * 86400.0
"""Seconds. Anything longer comes from a wrong unit or a mix of clocks."""
MAX_FLOOR = 999
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The years 2000 to 2100."""


class TableFile:
    def __init__(self, path: Path, table: Table) -> None:
        self.path, self.table = path, table
        self.first, self.last = math.inf, -math.inf
        self.notices: list[str] = []
        self._sorted = True
        self._zero_is_unset = False
        self._scan()

    def readings(self) -> Iterator[Measurement]:
        blocks = read_blocks(self.path, self.table.columns)
        found = (reading for block in blocks for reading in starmap(self.table.to_reading, block.rows()))
        if self._zero_is_unset:
            found = (reading for reading in found if reading.stamp)
        return found if self._sorted else iter(sorted(found, key=attrgetter("stamp")))

    def _scan(self) -> None:
        remarks = _Remarks(self.path)
        zeros, zero_is_late = 0, False
        for block in read_blocks(self.path, self.table.columns):
            remarks.add(block)
            stamps = block.values["t"]
            if not len(stamps):
                continue
            self._check_units(block, remarks)
            zeros += int(np.sum(stamps == 0))
            zero_is_late |= bool(np.any((stamps == 0) & (np.maximum.accumulate(stamps).clip(self.last) != 0)))
            if len(stamps := stamps[stamps != 0]):
                self._sorted &= bool(stamps[0] >= self.last and np.all(stamps[1:] >= stamps[:-1]))
                self.first, self.last = min(self.first, stamps.min()), max(self.last, stamps.max())
                self._check_span(block)
        self.notices = remarks.notices()
        if _SPREADSHEET_DAYS[0] < self.first < self.last < min(self.first + 1, _SPREADSHEET_DAYS[1]):
            self.notices.append(f"{self.path}: t looks like a spreadsheet's count of days; give seconds")
        # Drivers stamp with 0 until their clock is set; beside Unix times it cannot be meant.
        if zeros and MAX_SPAN < self.first < math.inf:
            self._zero_is_unset = True
            self.notices.append(f"{self.path}: skipped {zeros} rows stamped 0")
        elif zeros:
            self._sorted &= not zero_is_late and self.first > 0
            self.first, self.last = min(self.first, 0.0), max(self.last, 0.0)

    def _check_span(self, block: Block) -> None:
        if self.last - self.first > MAX_SPAN:
            stamps = block.values["t"]
            line = block.lines[int(np.argmax(np.abs(stamps - np.median(stamps)) * (stamps != 0)))]
            raise InputError(
                f"{self.path}, line {line}: stamps run from {self.first:.0f} to {self.last:.0f} s, over the "
                "limit of 30 days; if they are not seconds, name the column 't (ms)', 't (us)' or 't (ns)'"
            )

    def _check_units(self, block: Block, remarks: "_Remarks") -> None:
        for check in self.table.unit_checks:
            if check.suspects(block.values):
                remarks.suspect(check.columns, check.likely_unit)
        stamps = np.unique(block.values["t"])
        if len(stamps) > 2 and np.all(stamps % 1 == 0) and np.median(np.diff(stamps)) >= 5:
            remarks.suspect(["t"], "ms")


class _Remarks:
    """Collects what a user should hear about a file that can still be read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._remarks: dict[str, None] = {}
        self._skipped = self._first_skipped = 0

    def add(self, block: Block) -> None:
        self._skipped += len(block.incomplete)
        self._first_skipped = self._first_skipped or next(iter(block.incomplete), 0)
        absent: list[Column] = [column for column in block.columns if column.name not in block.values]
        for name in block.ignored:
            if meant := nearest(name, [column.name for column in absent]):
                self._remarks[f"column {quoted(name)} is ignored; did you mean {meant!r}?"] = None

    def suspect(self, names: Sequence[str], unit: str) -> None:
        advice = f"if so, put the unit in the header, as in '{names[0]} ({unit})'"
        self._remarks[f"the values of {', '.join(names)} look like {unit}; {advice}"] = None

    def notices(self) -> list[str]:
        remarks = list(self._remarks)
        if self._skipped:
            rows = f"{self._skipped} row{'s' * (self._skipped > 1)}"
            remarks.append(
                f"skipped {rows} with an empty or non-finite value, from line {self._first_skipped}"
            )
        return [f"{self._path}: {remark}" for remark in remarks]


def read_truth(path: Path) -> tuple[Truth | None, list[str]]:
    """The track, with the first row of any repeated stamp, and notices about it."""
    remarks, parts = _Remarks(path), [np.empty((0, len(TRUTH_COLUMNS)))]
    for block in read_blocks(path, TRUTH_COLUMNS):
        remarks.add(block)
        absent = np.full(len(block.lines), np.nan)
        parts.append(np.column_stack([block.values.get(column.name, absent) for column in TRUTH_COLUMNS]))
    rows = np.concatenate(parts)
    if not len(rows):
        return None, [*remarks.notices(), f"{path}: has no rows"]
    stamps, x, y, z, yaw, floor = rows[np.unique(rows[:, 0], return_index=True)[1]].T
    if len(stamps) > 1 and np.median(np.hypot(np.diff(x), np.diff(y)) / np.diff(stamps)) > 50:
        remarks.suspect(["x", "y"], "mm")
    if np.any(np.abs(np.diff(yaw[np.isfinite(yaw)])) > 4 * math.tau):
        remarks.suspect(["yaw"], "deg")
    known_z, known_yaw = np.isfinite(z), np.isfinite(yaw)
    axes = [x, y, np.interp(stamps, stamps[known_z], z[known_z])] if known_z.any() else [x, y]
    if known_yaw.any() and not known_yaw.all():
        yaw = np.interp(stamps, stamps[known_yaw], np.unwrap(yaw[known_yaw]))
    yaws = yaw if known_yaw.any() else None
    return Truth(stamps.copy(), np.column_stack(axes), yaws, filled_floors(floor, path)), remarks.notices()


def filled_floors(floors: Array, path: Path) -> Array | None:
    """An empty cell means the floor of the row before."""
    known = np.isfinite(floors)
    if np.any(floors[known] % 1) or np.any(np.abs(floors[known]) > MAX_FLOOR):
        raise InputError(f"{path}: a floor must be a whole number from -{MAX_FLOOR} to {MAX_FLOOR}")
    return floors[known][np.maximum(np.cumsum(known) - 1, 0)] if known.any() else None
