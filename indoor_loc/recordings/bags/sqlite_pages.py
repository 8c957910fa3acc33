"""Rows straight from an SQLite file's leaf pages (https://sqlite.org/fileformat.html).

A growing table keeps the pages that lead to its rows near the end of the file, so once that is cut
no query finds any row.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import BinaryIO

Row = list[int | bytes | None]

_TABLE_LEAF = 13
_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)
"""In bytes, by serial type: null, six integers, a float, and the constants 0 and 1."""


def leaf_rows(file: BinaryIO) -> Iterator[Row]:
    """Those of every table, in the order of the file. Floats and text come as their bytes."""
    size, reserved = struct.unpack_from(">H2xB", file.read(24), 16)
    size = 65536 if size == 1 else max(size, 512)
    for number in range(2, file.seek(0, 2) // size + 1):
        page = _page(file, number, size)
        if page[0] == _TABLE_LEAF:
            with suppress(IndexError, struct.error):
                for start in struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8):
                    yield _row(_payload(file, page, start, size - reserved))


def _page(file: BinaryIO, number: int, size: int) -> bytes:
    if not 1 <= number <= file.seek(0, 2) // size:
        raise IndexError(number)
    file.seek((number - 1) * size)
    return file.read(size)


def _payload(file: BinaryIO, page: bytes, start: int, usable: int) -> bytes:
    cell = BytesIO(page)
    cell.seek(start)
    length, _ = _varint(cell), _varint(cell)
    if length <= usable - 35:
        return cell.read(length)
    if length > file.seek(0, 2):
        raise IndexError(length)
    least = (usable - 12) * 32 // 255 - 23
    here = least + (length - least) % (usable - 4)
    payload, link = bytearray(cell.read(here if here <= usable - 35 else least)), cell.read(4)
    while len(payload) < length:
        overflow = _page(file, int.from_bytes(link, "big"), len(page))
        payload += overflow[4:usable]
        link = overflow[:4]
    return bytes(payload[:length])


def _row(payload: bytes) -> Row:
    record, kinds = BytesIO(payload), []
    header = _varint(record)
    while record.tell() < header:
        kinds.append(_varint(record))
    row: Row = []
    for kind in kinds:
        data = record.read(_SIZES[kind] if kind < 12 else min((kind - 12) // 2, len(payload)))
        constants = {0: None, 8: 0, 9: 1}
        row.append(int.from_bytes(data, "big", signed=True) if 1 <= kind <= 6 else constants.get(kind, data))
    return row


def _varint(stream: BinaryIO) -> int:
    value = 0
    for _ in range(8):
        byte = stream.read(1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value
    return value << 8 | stream.read(1)[0]
