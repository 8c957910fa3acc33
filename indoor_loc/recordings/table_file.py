"""One table of a recording: checked once from end to end, then streamed as often as needed."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, starmap
from pathlib import Path

import numpy as np

from indoor_loc.errors import InputError, UnitError
from indoor_loc.estimate import Array
from indoor_loc.measurements import Measurement, Range
from indoor_loc.recordings.csv_file import Block, read_blocks
from indoor_loc.recordings.header import Wide
from indoor_loc.recordings.recording import Truth
from indoor_loc.recordings.sorting import by_stamp
from indoor_loc.recordings.tables import TRUTH_COLUMNS, Table
from indoor_loc.recordings.thinning import Rows
from indoor_loc.recordings.units import UnitCheck, failed_checks

MAX_SPAN = 30 * 86400.0
"""Seconds. Anything longer comes from a wrong unit or a mix of clocks."""
MAX_FLOOR = 999
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The years 2000 to 2100."""
_UNIT_SAMPLES = 4096
_KEPT_BLOCKS = 40
"""A table of no more blocks is parsed only once."""
_MILLISECONDS = UnitCheck(("t",), ("ms",), 4.5, is_certain=False)
"""Whole-number stamps whose steps are of this size look like milliseconds."""
_WIDEST_SURVEY = 500.0
"""Metres. Rows within it may be scattered places with made-up stamps, so their speed proves nothing."""


class TableFile:
    def __init__(self, path: Path, table: Table, anchors: Collection[str] = ()) -> None:
        self.path, self.table = path, table
        ids = anchors if table.kind is Range else ()  # A transmitter need not be in the site.
        self._wide = Wide(table.columns[1], table.columns[2], ids) if table.may_be_wide else None
        self.first, self.last = math.inf, -math.inf
        self.notices: list[str] = []
        self._sorted = True
        self._zero_is_unset = False
        self._kept: list[Block] | None = []
        self._scan()

    def readings(self) -> Iterator[Measurement]:
        blocks = self._kept or read_blocks(self.path, self.table.columns, self._wide)
        rows = chain.from_iterable(block.rows() for block in blocks)
        found: Iterator[Measurement] = starmap(self.table.to_reading, rows)
        if self._zero_is_unset:
            found = (reading for reading in found if reading.stamp)
        return found if self._sorted else by_stamp(found)

    def _scan(self) -> None:
        remarks, sample = _Remarks(self.path), Rows(len(self.table.columns), _UNIT_SAMPLES)
        zeros, zero_is_late = 0, False
        for block in read_blocks(self.path, self.table.columns, self._wide):
            remarks.add(block)
            if self._kept is not None:
                self._kept = [*self._kept, block] if len(self._kept) < _KEPT_BLOCKS else None
            stamps = block.values["t"]
            if not len(stamps):
                continue
            self._check_rows(block)
            sample.extend(block.numbers())
            if np.all(stamps % 1 == 0) and len(steps := np.diff(np.unique(stamps))) > 1:
                remarks.check_units([_MILLISECONDS], {"t": steps})
            zeros += int(np.sum(stamps == 0))
            zero_is_late |= bool(np.any((stamps == 0) & (np.maximum.accumulate(stamps).clip(self.last) != 0)))
            if len(stamps := stamps[stamps != 0]):
                self._sorted &= bool(stamps[0] >= self.last and np.all(stamps[1:] >= stamps[:-1]))
                self.first, self.last = min(self.first, stamps.min()), max(self.last, stamps.max())
                self._check_span(block)
        names = [column.name for column in self.table.columns]
        remarks.check_units(self.table.unit_checks, dict(zip(names, sample.kept().T, strict=True)))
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

    def _check_rows(self, block: Block) -> None:
        if self.table.fault:
            for line, row in zip(block.lines, block.rows(), strict=True):
                if fault := self.table.fault(self.table.to_reading(*row)):
                    raise InputError(f"{self.path}, line {line}: {fault}")

    def _check_span(self, block: Block) -> None:
        if self.last - self.first > MAX_SPAN:
            stamps = block.values["t"]
            line = block.lines[int(np.argmax(np.abs(stamps - np.median(stamps)) * (stamps != 0)))]
            raise InputError(
                f"{self.path}, line {line}: stamps run from {self.first:.0f} to {self.last:.0f} s, over the "
                "limit of 30 days; if they are not seconds, name the column 't (ms)', 't (us)' or 't (ns)'"
            )


class _Remarks:
    """Collects what a user should hear about a file that can still be read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._remarks: dict[str, None] = {}
        self._skipped = self._first_skipped = 0
        self._stated: frozenset[str] = frozenset()

    def add(self, block: Block) -> None:
        self._stated = block.stated
        self._skipped += len(block.incomplete)
        self._first_skipped = self._first_skipped or next(iter(block.incomplete), 0)
        self._remarks |= dict.fromkeys(block.remarks)

    def check_units(self, checks: Iterable[UnitCheck], values: Mapping[str, Array]) -> None:
        """A header that states the unit has the last word."""
        for check in failed_checks(checks, values):
            if unstated := [name for name in check.columns if name not in self._stated]:
                example = f"'{unstated[0]} ({check.likely_units[0]})'"
                remark = f"the values of {check}; put their unit in the header, as in {example}"
                if check.is_certain:
                    raise UnitError(f"{self._path}: {remark}", self._path.stem.lower())
                self._remarks[remark] = None

    def notices(self) -> list[str]:
        remarks = list(self._remarks)
        if self._skipped:
            rows = f"{self._skipped} row{'s' * (self._skipped > 1)}"
            remarks.append(
                f"skipped {rows} with an empty or non-finite value, from line {self._first_skipped}"
            )
        return [f"{self._path}: {remark}" for remark in remarks]


def read_truth(path: Path, most_rows: int | None = None) -> tuple[Truth | None, list[str]]:
    """The track, with the first row of any repeated stamp, and notices about it."""
    remarks, sample = _Remarks(path), Rows(len(TRUTH_COLUMNS), most_rows)
    for block in read_blocks(path, TRUTH_COLUMNS):
        remarks.add(block)
        sample.extend(block.numbers())
    rows = sample.kept()
    if not len(rows):
        return None, [*remarks.notices(), f"{path}: has no rows"]
    stamps, x, y, z, yaw, floor = rows[np.unique(rows[:, 0], return_index=True)[1]].T
    known_z, known_yaw = np.isfinite(z), np.isfinite(yaw)
    _check_truth_units(stamps, x, y, yaw, remarks)
    axes = [x, y, np.interp(stamps, stamps[known_z], z[known_z])] if known_z.any() else [x, y]
    if known_yaw.any() and not known_yaw.all():
        yaw = np.interp(stamps, stamps[known_yaw], np.unwrap(yaw[known_yaw]))
    yaws = yaw if known_yaw.any() else None
    truth = Truth(stamps.copy(), np.column_stack(axes), yaws, filled_floors(floor, path))
    return truth, [*remarks.notices(), *sample.notices(path)]


def _check_truth_units(stamps: Array, x: Array, y: Array, yaw: Array, remarks: _Remarks) -> None:
    """By how fast they change, since neither a map's origin nor the count of turns is bounded."""
    is_wide = bool(max(np.ptp(x), np.ptp(y)) > _WIDEST_SURVEY)
    checks = [
        UnitCheck(("x", "y"), ("mm",), 200, is_certain=is_wide),
        UnitCheck(("x", "y"), ("mm", "cm"), 20, is_certain=False),
    ]
    if np.any(np.abs(yaw) > math.tau + 0.01):
        checks += [
            UnitCheck(("yaw",), ("deg",), 50, quantile=1, is_certain=False),
            UnitCheck(("yaw",), ("deg",), 6, quantile=0.95, is_certain=False),
        ]
    with np.errstate(over="ignore"):
        rates = np.diff([x, y, yaw]) / np.diff(stamps)
    remarks.check_units(checks, dict(zip(("x", "y", "yaw"), rates, strict=True)))


def filled_floors(floors: Array, path: Path) -> Array | None:
    """An empty cell means the floor of the row before."""
    known = np.isfinite(floors)
    if np.any(floors[known] % 1) or np.any(np.abs(floors[known]) > MAX_FLOOR):
        raise InputError(f"{path}: a floor must be a whole number from -{MAX_FLOOR} to {MAX_FLOOR}")
    return floors[known][np.maximum(np.cumsum(known) - 1, 0)] if known.any() else None
