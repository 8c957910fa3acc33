"""A table of independent scans: a row for each, and a column for each transmitter."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from indoor_loc.core.ids import normalised
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.measurements import Measurement, Rssi
from indoor_loc.models.fingerprint.scans import MAX_DBM, MIN_DBM, transmitter_id
from indoor_loc.recordings.columns import CellError, NumberReader
from indoor_loc.recordings.output import from_csv_safe
from indoor_loc.recordings.phone_log import Contents, lines_of
from indoor_loc.recordings.recording import Truth
from indoor_loc.recordings.table_file import filled_floors
from indoor_loc.recordings.text import quoted

ROW_INTERVAL = 30.0
"""Seconds between the stamps given to rows: so long that no row lends anything to the next."""

_ROWS_TO_JUDGE = 100
_WORDS = re.compile(r"(?!(?:na|n/a|nan|null|none)$)[^\W\d]", re.I)
_LABELS = {"x": "x", "longitude": "x", "y": "y", "latitude": "y", "floor": "floor", "phoneid": "phone"}
_UNUSED = {"z", "t", "time", "timestamp", "buildingid", "spaceid", "relativeposition", "userid", ""}


def header_of(line: str) -> tuple[list[str], str] | None:
    """The names and the delimiter, if the line has x and y among at least two other names."""
    for delimiter in ",;\t":
        names = [name.strip() for name in next(csv.reader([line.replace("\0", "")], delimiter=delimiter), [])]
        labels = {_LABELS.get(_key(name)) for name in names}
        if {"x", "y"} <= labels and sum(map(_is_transmitter, names)) >= 2:
            return names, delimiter
    return None


def read_wide_table(path: Path) -> Contents:
    lines = enumerate(lines_of(path), 1)
    names, delimiter = next(header for _, line in lines if (header := header_of(line)))
    labels = {_LABELS[_key(name)]: place for place, name in enumerate(names) if _key(name) in _LABELS}
    columns, remarks = _transmitters(names, delimiter, path)
    wanted, ids = [labels["x"], labels["y"], labels.get("floor"), *columns], list(columns.values())
    reader, rows, phones = NumberReader(delimiter), [], []
    readings: list[Measurement] = []
    for index, (number, cells) in enumerate(_rows(lines, delimiter, len(names), path)):
        try:
            values = reader.numbers(["" if place is None else cells[place] for place in wanted])
        except CellError as error:
            place = wanted[error.row] or 0
            raise InputError(
                f"{path}, line {number}: {names[place]} {quoted(cells[place])} {error}"
            ) from None
        stamp, levels = ROW_INTERVAL * index, values[3:]
        heard = np.flatnonzero((levels >= MIN_DBM) & (levels <= MAX_DBM))
        readings += [Rssi(stamp, ids[column], float(levels[column])) for column in heard]
        rows.append([stamp, *values[:3]])
        phones.append(cells[labels["phone"]].strip() if "phone" in labels else "")
    if not readings:
        raise InputError(f"{path}: holds no signal strengths in dBm, from {MIN_DBM:g} to {MAX_DBM:g}")
    truth = _truth(np.array(rows), phones, _key(names[labels["x"]]) == "longitude", path)
    return Contents(readings, truth, remarks)


def _transmitters(names: list[str], delimiter: str, path: Path) -> tuple[dict[int, str], list[str]]:
    """Ids by column, and a notice for each column of words, such as a room's name."""
    lines = enumerate(lines_of(path), 1)
    next(line for _, line in lines if header_of(line))
    rows = [cells for _, cells in islice(_rows(lines, delimiter, len(names), path), _ROWS_TO_JUDGE)]
    columns, notices = {}, []
    for place, name in enumerate(names):
        if not _is_transmitter(name):
            continue
        cells = {row[place].strip() for row in rows} - {""}
        if cells and all(map(_WORDS.match, cells)):
            notices.append(f"column {quoted(name)} holds words, and is ignored")
        else:
            columns[place] = _id(name, path)
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{path}: two columns name the same transmitter")
    return columns, notices


def _truth(rows: Array, phones: list[str], geographic: bool, path: Path) -> Truth | None:
    placed = np.isfinite(rows[:, 1:3]).all(axis=1)
    if not placed.any():
        return None
    if not placed.all():
        raise InputError(f"{path}: scan {np.argmin(placed) + 1} has no position; give every row one, or none")
    if geographic and np.abs(rows[:, 1:3]).max() <= 360 and np.ptp(rows[:, 1:3], axis=0).max() < 0.1:
        raise InputError(f"{path}: longitude and latitude look like degrees; project them to metres")
    sessions = np.unique(phones, return_inverse=True)[1].astype(float)
    return Truth(rows[:, 0], rows[:, 1:3], None, filled_floors(rows[:, 3], path), sessions)


def _rows(
    lines: Iterator[tuple[int, str]], delimiter: str, width: int, path: Path
) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        cells = next(csv.reader([line.replace("\0", "?")], delimiter=delimiter), [])
        if not "".join(cells).strip(" \x1a"):
            continue
        if len(cells) < width or "".join(cells[width:]).strip():
            raise InputError(f"{path}, line {number}: {len(cells)} values under a header of {width}")
        yield number, cells


def _key(name: str) -> str:
    return re.sub(r"[\s_\ufeff#]|\(m\)", "", name.lower())


def _is_transmitter(name: str) -> bool:
    return _key(name) not in _LABELS and _key(name) not in _UNUSED


def _id(name: str, path: Path) -> str:
    try:
        return transmitter_id(from_csv_safe(normalised(name)))
    except ValueError as error:
        raise InputError(f"{path}: the column {quoted(name)} {error}") from None
