"""Streams a table in blocks of rows, whichever program saved it."""

import csv
import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, compress, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from indoor_loc.core.ids import normalised
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.recordings.columns import STAMP, CellError, Column, NumberReader, is_blank
from indoor_loc.recordings.header import MAX_TITLE_LINES, Header, Wide, find_header
from indoor_loc.recordings.output import from_csv_safe
from indoor_loc.recordings.text import limited_lines, open_text, quoted
from indoor_loc.recordings.workbook import is_workbook, sheet_lines

BLOCK_ROWS = 2048


@dataclass(frozen=True)
class Block:
    """Consecutive rows that have every required value."""

    columns: Sequence[Column]
    values: dict[str, Any]
    """For each column in the file: an array in SI units, or a list of text."""
    lines: list[int]
    incomplete: list[int]
    """The lines left out because a required value is empty or not finite."""
    remarks: list[str]
    """How the header was read, where that is not plain."""
    stated: frozenset[str]
    """The columns whose unit the header gives."""

    def numbers(self) -> Array:
        """A column for each of `columns`, with NaN for text and for what is absent."""
        absent = np.full(len(self.lines), np.nan)
        return np.column_stack([absent if c.text else self.values.get(c.name, absent) for c in self.columns])

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """In the order of `columns`, with None for what is absent."""
        return zip(*map(self._cells, self.columns), strict=True)

    def _cells(self, column: Column) -> list[Any]:
        values = self.values.get(column.name)
        if values is None:
            return [None] * len(self.lines)
        if column.text:
            return values if column.required and not column.may_be_empty else [t or None for t in values]
        numbers: list[float] = values.tolist()
        is_full = column.required and not column.may_be_empty
        return numbers if is_full else [n if math.isfinite(n) else None for n in numbers]


def read_blocks(path: Path, columns: Sequence[Column], wide: Wide | None = None) -> Iterator[Block]:
    with closing(_lines(path)) as lines:
        head = list(islice(lines, MAX_TITLE_LINES))
        header = find_header(head, columns, path, wide)
        rows, numbers = _rows(chain(head[header.line :], lines), header, path), NumberReader(header.delimiter)
        if header.anchors:
            rows = (
                (line, [*cells, anchor, cells[place]])
                for line, cells in rows
                for place, anchor in header.anchors.items()
                if not is_blank(cells[place])
            )
        while batch := list(islice(rows, BLOCK_ROWS)):
            yield _block(batch, header, columns, numbers, path)


def _lines(path: Path) -> Generator[str, None, None]:
    if is_workbook(path):
        yield from sheet_lines(path)
        return
    with open_text(path) as file:
        yield from limited_lines(file, path)


def _rows(lines: Iterator[str], header: Header, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Numbered rows of the header's width. The last may be cut short, as when a logger loses power."""
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    needed = 1 + max(place for column, place in header.places.items() if column.required)
    short: str | None = None
    line = header.line
    try:
        for cells in reader:
            line = header.line + reader.line_num
            if len(cells) == header.width and cells[0][:1].isalnum() and not short:
                yield line, cells
                continue
            content = "".join(cells).strip()
            if content in ("", "\x1a") or (content[0] == "#" and len(cells) != header.width):
                continue
            if short:
                raise InputError(short)
            if len(cells) != header.width:
                problem = f"{path}, line {line}: {len(cells)} values under a header of {header.width}"
                if "".join(cells[header.width :]).strip():
                    raise InputError(f"{problem}; with decimal commas, separate values by semicolons")
                short = problem if len(cells) < needed else None
                cells = (cells + [""] * header.width)[: header.width]
            yield line, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {line + 1}: {error}; is a quotation mark unclosed?") from None
    if short and any(column.may_be_empty for column in header.places):
        raise InputError(short)  # It would pass for a row whose cells were left empty on purpose.


def _block(
    batch: list[tuple[int, list[str]]],
    header: Header,
    columns: Sequence[Column],
    numbers: NumberReader,
    path: Path,
) -> Block:
    lines, rows = map(list, zip(*batch, strict=True))
    values: dict[str, Any] = {}
    complete = np.ones(len(batch), bool)
    for column, place in header.places.items():
        cells = list(map(itemgetter(place), rows))
        try:
            values[column.name] = parsed = _parse(cells, column, header.units.get(column), numbers)
        except CellError as error:
            cell = quoted(cells[error.row])
            raise InputError(f"{path}, line {lines[error.row]}: {column.name} {cell} {error}") from None
        if column.required and not column.may_be_empty:
            complete &= (
                (all(parsed) or np.array(list(map(bool, parsed)))) if column.text else np.isfinite(parsed)
            )
    stated = frozenset(column.name for column in header.units)
    if complete.all():
        return Block(columns, values, lines, [], header.remarks, stated)
    kept = {
        name: list(compress(parsed, complete)) if isinstance(parsed, list) else parsed[complete]
        for name, parsed in values.items()
    }
    left_out = list(compress(lines, ~complete))
    return Block(columns, kept, list(compress(lines, complete)), left_out, header.remarks, stated)


def _parse(cells: list[str], column: Column, unit: float | None, numbers: NumberReader) -> Any:
    if column.text:
        texts = dict.fromkeys(cells, "")
        for cell in texts:
            try:
                texts[cell] = from_csv_safe(normalised(cell))
            except ValueError as error:
                raise CellError(cells.index(cell), str(error)) from None
        return list(map(texts.__getitem__, cells))
    if column.unit == "m":
        return numbers.lengths(cells, unit)
    return numbers.stamps(cells, unit) if column is STAMP else numbers.numbers(cells) * (unit or 1)
