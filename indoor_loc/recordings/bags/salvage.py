"""Reads a bag file from its start, for when a crash or a cut has cost it its index.

Each reader yields messages until the data runs out, which it may signal with any error.
"""

import bz2
import sqlite3
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame
from rosbags.typesys.msg import normalize_msgtype

from indoor_loc.recordings.bags.detection import MCAP_MAGIC, ROS1_MAGIC
from indoor_loc.recordings.bags.sqlite_pages import leaf_rows

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD = 2**30
"""Bytes. A larger length is damage, and must not be allocated."""

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK, _MCAP_DATA_END = 3, 4, 5, 6, 15
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"bz2": bz2.BZ2Decompressor,
    b"lz4": lz4.frame.LZ4FrameDecompressor,
    b"zstd": zstd.ZstdDecompressor,
}


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    """As ROS 2 spells it, such as sensor_msgs/msg/Imu."""
    definition: str = ""
    ros1: bool = False

    def __post_init__(self) -> None:
        if not all(isinstance(text, str) for text in (self.name, self.type, self.definition)):
            raise TypeError("a topic's record is damaged")


Raw = tuple[Topic, int, bytes]
"""An undecoded message, with the nanosecond at which it was recorded."""


def scan_ros1(path: Path) -> Iterator[Raw]:
    topics: dict[bytes, Topic] = {}
    with open(path, "rb") as file:
        file.seek(len(ROS1_MAGIC))
        for header, data in _ros1_records(file):
            if header["op"] == _ROS1_CONNECTION:
                about = _ros1_fields(data)
                name, kind = header["topic"].decode(), normalize_msgtype(about["type"].decode())
                topics[header["conn"]] = Topic(name, kind, about["message_definition"].decode(), ros1=True)
            elif header["op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header["time"])
                yield topics[header["conn"]], seconds * 10**9 + nanoseconds, data


def _ros1_records(file: BinaryIO) -> Iterator[tuple[dict[str, bytes], bytes]]:
    while start := file.read(4):
        header = _ros1_fields(_exactly(file, int.from_bytes(start, "little")))
        if header["op"] != _ROS1_CHUNK:
            yield header, _sized(file)
        else:
            # The recorder fills in a chunk's length only once the chunk is complete.
            size = min(_number(file, 4), MAX_RECORD)
            yield from _ros1_records(_unpacked(file.read(size or -1), header["compression"]))


def _ros1_fields(data: bytes) -> dict[str, bytes]:
    fields, stream = {}, BytesIO(data)
    while stream.tell() < len(data):
        name, _, value = _sized(stream).partition(b"=")
        fields[name.decode()] = value
    return fields


def scan_mcap(path: Path) -> Iterator[Raw]:
    schemas, topics = {0: ("", "")}, {}
    with open(path, "rb") as file:
        file.seek(len(MCAP_MAGIC))
        for code, record in _mcap_records(file):
            key = _number(record, 2)
            if code == _MCAP_SCHEMA:
                kind, _, definition = (_sized(record).decode() for _ in range(3))
                schemas[key] = kind, definition
            elif code == _MCAP_CHANNEL:
                schema = schemas[_number(record, 2)]
                topics[key] = Topic(_sized(record).decode(), *schema)
            else:
                _, recorded, _ = struct.unpack("<IQQ", record.read(20))
                yield topics[key], recorded, record.read()


def _mcap_records(file: BinaryIO) -> Iterator[tuple[int, BinaryIO]]:
    while (code := file.read(1)) and code[0] != _MCAP_DATA_END:
        size = _number(file, 8)
        if code[0] == _MCAP_CHUNK:
            _exactly(file, 28)  # Times, size and checksum.
            compression = _sized(file)
            yield from _mcap_records(_unpacked(file.read(min(_number(file, 8), MAX_RECORD)), compression))
        elif code[0] in (_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE):
            yield code[0], BytesIO(_exactly(file, size))
        else:
            _exactly(file, size)


def scan_sqlite(path: Path) -> Iterator[Raw]:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        # Without this, SQLite refuses a file that is shorter than its header says. Nothing is written.
        database.execute("PRAGMA writable_schema = ON")
        definitions = {}
        if database.execute("PRAGMA table_info(message_definitions)").fetchall():
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query))
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: Topic(name, kind, definitions.get(kind, "")) for key, name, kind in rows}
    with open(path, "rb") as file:
        for row in leaf_rows(file):
            match row:
                case [None, int(key), int(recorded), bytes(data)] if key in topics:  # Shaped like a message.
                    yield topics[key], recorded, data


def uncompressed(message: bytes) -> bytes:
    """For ROS 2's compression of single messages, which only metadata.yaml declares."""
    return bytes(zstd.decompress(message)) if message[:4] == _ZSTD_MAGIC else message


def _unpacked(data: bytes, compression: bytes) -> BinaryIO:
    """As much of a chunk as is there."""
    return BytesIO(data if compression in (b"", b"none") else _DECOMPRESSORS[compression]().decompress(data))


def _exactly(file: BinaryIO, size: int) -> bytes:
    if size > MAX_RECORD or len(data := file.read(size)) < size:
        raise EOFError
    return data


def _number(file: BinaryIO, size: int) -> int:
    return int.from_bytes(_exactly(file, size), "little")


def _sized(file: BinaryIO) -> bytes:
    return _exactly(file, _number(file, 4))
