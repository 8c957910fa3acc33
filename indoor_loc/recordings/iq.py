"""Tables of IQ samples, and of the antenna array that took them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.measurements import Vector
from indoor_loc.models.angles.spectrum import FLAT, Complex, derotated
from indoor_loc.recordings.columns import STAMP, Column
from indoor_loc.recordings.csv_file import read_blocks
from indoor_loc.recordings.text import quoted

MID_BAND = 2.44e9
MAX_SIZE = 2.0
MAX_SAMPLES = 2000

_ELEMENT = Column("element", text=True, aliases=("antenna",))
_ARRAY = (_ELEMENT, Column("x", "m", required=False), Column("y", "m"), Column("z", "m", required=False))
_SAMPLES = (
    STAMP,
    Column("anchor", text=True),
    Column("tag", text=True, required=False),
    _ELEMENT,
    Column("i"),
    Column("q"),
    Column("delay", "s", required=False),
    Column("frequency", required=False),
)


@dataclass(frozen=True)
class Packet:
    stamp: float
    anchor: str
    tag: str | None
    elements: Array
    samples: Complex
    """A row for each element."""
    frequency: float


def read_array(path: Path) -> dict[str, Vector]:
    array: dict[str, Vector] = {}
    for line, (name, x, y, z) in _rows(path, _ARRAY):
        if name in array:
            raise InputError(f"{path}, line {line}: element {quoted(name)} is listed twice")
        array[name] = (x or 0.0, y, z or 0.0)
    if not array or (sizes := np.ptp(list(array.values()), axis=0))[1] <= FLAT:
        raise InputError(f"{path}: an azimuth needs elements that differ in y")
    if sizes.max() > MAX_SIZE:
        raise InputError(
            f"{path}: the array is {sizes.max():g} m across; for millimetres, name the columns 'y (mm)'"
        )
    return array


def read_packets(path: Path, array: Mapping[str, Vector]) -> Iterator[Packet]:
    """Rows with the same stamp, anchor and tag are one packet."""
    packets = defaultdict(list)
    for line, (stamp, anchor, tag, element, i, q, delay, frequency) in _rows(path, _SAMPLES):
        if element not in array:
            raise InputError(f"{path}, line {line}: the array has no element {quoted(element)}")
        if frequency is not None and not 1e8 < frequency < 1e12:
            raise InputError(f"{path}, line {line}: frequency {frequency:g} is not a carrier in Hz")
        packets[stamp, anchor, tag].append((line, element, complex(i, q), delay, frequency))
    for key, rows in sorted(packets.items(), key=lambda item: item[0][0]):
        try:
            yield Packet(*key, *_arranged(rows, array), rows[0][4] or MID_BAND)
        except ValueError as problem:
            raise InputError(f"{path}, packet from line {rows[0][0]}: {problem}") from None


def _arranged(rows: list[tuple[Any, ...]], array: Mapping[str, Vector]) -> tuple[Array, Complex]:
    if len(rows) > MAX_SAMPLES:
        raise ValueError(f"over the limit of {MAX_SAMPLES} samples")
    _, names, values, delays, _ = zip(*rows, strict=True)
    used, which, counts = np.unique(names, return_inverse=True, return_counts=True)
    elements, samples = np.array([array[name] for name in used]), np.array(values)
    if np.ptp(elements[:, 1]) <= FLAT or not samples.any():
        raise ValueError("an azimuth needs a signal at elements that differ in y")
    samples /= np.abs(samples).max()
    if None not in delays:
        samples = derotated(which, np.array(delays) - min(delays), samples)
    elif counts.min() < counts.max() or any(delays):
        raise ValueError("every sample needs a delay, unless all elements are sampled together")
    return elements, np.array([samples[which == row][-counts.min() :] for row in range(len(used))])


def _rows(path: Path, columns: tuple[Column, ...]) -> Iterator[tuple[int, tuple[Any, ...]]]:
    for block in read_blocks(path, columns):
        if block.incomplete:
            needed = ", ".join(column.name for column in columns if column.required)
            raise InputError(f"{path}, line {block.incomplete[0]}: each row needs {needed}")
        yield from zip(block.lines, block.rows(), strict=True)
