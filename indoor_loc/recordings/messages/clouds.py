"""An epoch of readings as the points of one sensor_msgs/PointCloud2."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import repeat
from operator import attrgetter
from typing import Any

import numpy as np

from indoor_loc.measurements import Measurement
from indoor_loc.recordings.messages.layouts import LAYOUTS, OFFERS, STAMP, Column, Layout
from indoor_loc.recordings.messages.standard import to_seconds

MAX_READINGS = 10_000
"""In one cloud: far more than an epoch holds, far fewer than a lidar scan sent here by mistake."""

_ALL_LAYOUTS = LAYOUTS | OFFERS
_ALIGNMENT = 8
_NUMPY_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8", "u1"), start=1))
"""By PointField's datatype. The last three, INT64, UINT64 and BOOL, are in recent releases only."""
_UINT8, _FLOAT64 = 2, 8
_DESCRIPTION = attrgetter("name", "offset", "datatype", "count")

Fields = tuple[tuple[str, int, int, int], ...]
"""Name, offset, datatype and count of each."""


class MalformedCloud(ValueError):
    """The cloud does not hold readings. The message says why."""


def to_points(readings: Sequence[Measurement]) -> tuple[Fields, int, bytes]:
    """The fields, point_step and data for one or more readings of one kind."""
    kinds = {type(reading) for reading in readings}
    if len(kinds) != 1:
        raise ValueError("a cloud holds one or more readings of a single kind")
    columns = (STAMP, *_ALL_LAYOUTS[kinds.pop()].columns)
    cells = [[_encode(c, getattr(reading, c.attribute or c.name)) for reading in readings] for c in columns]
    fields, size = [], 0
    for column, values in zip(columns, cells, strict=True):
        count = max(1, *map(len, values)) if column.is_text else column.count
        datatype = _FLOAT64 if column.form == "number" else _UINT8
        fields.append((column.name, size, datatype, count))
        size += math.ceil(count * int(_NUMPY_TYPES[datatype][1]) / _ALIGNMENT) * _ALIGNMENT
    points = np.zeros(len(readings), _point_type(columns, tuple(fields), size, big_endian=False))
    for column, values in zip(columns, cells, strict=True):
        points[column.name] = values
    return tuple(fields), size, points.tobytes()


def from_cloud(cloud: Any, kind: type | None = None) -> list[Measurement]:
    """Finds fields by name, whatever their order, type and padding. Raises MalformedCloud.

    Without `kind`, the fields decide what the readings are.
    """
    if cloud.width * cloud.height == 0:
        return []
    fields = tuple(map(_DESCRIPTION, cloud.fields))
    layout, columns = _recognise(kind, fields)
    points = _points(cloud, _point_type(columns, fields, cloud.point_step, cloud.is_bigendian))
    defaults = _defaults(layout.kind) | {"stamp": to_seconds(cloud.header.stamp)}
    arguments: dict[str, Iterable[Any]] = {name: repeat(value) for name, value in defaults.items()}
    for column, cells in zip(columns, zip(*points, strict=True), strict=True):
        name = column.attribute or column.name
        arguments[name] = _decode(column, cells, defaults[name])
    return list(map(layout.kind, *arguments.values()))


def _encode(column: Column, value: Any) -> Any:
    if column.is_text:
        return (",".join(value) if column.form == "ids" else value or "").encode(errors="replace")
    return math.nan if value is None else value


def _decode(column: Column, cells: Sequence[Any], default: Any) -> Iterable[Any]:
    """A column at a time. `default` is for the optional cells that are empty or NaN."""
    if column.is_text:
        is_bytes = isinstance(cells[0], bytes)
        texts = [c.partition(b"\0")[0].decode(errors="replace") if is_bytes else str(c) for c in cells]
        if column.form == "ids":
            return [tuple(text.split(",")) if text else () for text in texts]
        return [text or default for text in texts] if column.optional else texts
    if column.form == "flag":
        return [cell > 0 for cell in cells]
    if column.count > 1:
        return [tuple(map(float, cell)) for cell in cells]
    if column.optional:
        return [default if math.isnan(cell) else float(cell) for cell in cells]
    return map(float, cells)


@cache
def _defaults(kind: type) -> dict[str, Any]:
    """Of all the reading's arguments, in their order."""
    return {field.name: field.default for field in dataclasses.fields(kind)}


@lru_cache(maxsize=64)
def _recognise(kind: type | None, fields: Fields) -> tuple[Layout, tuple[Column, ...]]:
    """The layout, and those of its columns that are present."""
    names = {field[0] for field in fields}
    candidates = list(LAYOUTS.values()) if kind is None else [_ALL_LAYOUTS[kind]]
    needs = [[column.name for column in layout.columns if not column.optional] for layout in candidates]
    for layout, needed in zip(candidates, needs, strict=True):
        if names.issuperset(needed):
            return layout, tuple(column for column in (STAMP, *layout.columns) if column.name in names)
    raise MalformedCloud(f"it needs the fields {' or '.join(', '.join(needed) for needed in needs)}")


@lru_cache(maxsize=64)
def _point_type(columns: tuple[Column, ...], fields: Fields, size: int, big_endian: bool) -> "np.dtype[Any]":
    described = {name: rest for name, *rest in fields}
    formats, offsets = [], []
    for column in columns:
        offset, datatype, count = described[column.name]
        code = _NUMPY_TYPES.get(datatype)
        count, is_text = max(count, 1), column.is_text and code in ("i1", "u1")
        if code is None or (count != column.count and not is_text) or (column.is_text and code[0] == "f"):
            numbers = "a single number" if column.count == 1 else f"{column.count} numbers"
            wanted = "a UINT8 array or a whole number" if column.is_text else numbers
            raise MalformedCloud(f"field {column.name} must be {wanted}")
        length = count * int(code[1])
        if offset + length > size:
            raise MalformedCloud(f"field {column.name} ends beyond point_step")
        number = (">" if big_endian else "<") + code
        formats.append(f"S{length}" if is_text else number if count == 1 else f"({count},){number}")
        offsets.append(offset)
    names = [column.name for column in columns]
    try:
        return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})
    except (ValueError, TypeError, OverflowError) as error:
        raise MalformedCloud(f"a point_step of {size} is too large") from error


def _points(cloud: Any, point_type: "np.dtype[Any]") -> list[tuple[Any, ...]]:
    if cloud.width * cloud.height > MAX_READINGS:
        raise MalformedCloud(f"it has more than {MAX_READINGS} points")
    row = cloud.width * cloud.point_step
    row_step = max(row, cloud.row_step)
    if len(cloud.data) < (cloud.height - 1) * row_step + row:
        raise MalformedCloud("its data is shorter than its width, height and point_step say")
    return [
        point
        for index in range(cloud.height)
        for point in np.frombuffer(cloud.data, point_type, cloud.width, index * row_step).tolist()
    ]
