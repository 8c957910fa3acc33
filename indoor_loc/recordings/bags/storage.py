"""A bag's topics and raw messages, whatever its format and however it ended.

Damage shows in the readers as almost any kind of exception, hence the wide catches.
"""

import operator
import re
import weakref
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import yaml
from rosbags import rosbag1, rosbag2

from indoor_loc.errors import InputError
from indoor_loc.recordings.bags.detection import MCAP_MAGIC, ROS1_MAGIC, SQLITE_MAGIC
from indoor_loc.recordings.bags.salvage import Raw, Topic, scan_mcap, scan_ros1, scan_sqlite

Stream = Callable[[Collection[str]], Iterator[Raw]]
"""Gives at least the messages of the named topics."""

_SCANNERS = {ROS1_MAGIC: scan_ros1, MCAP_MAGIC: scan_mcap, SQLITE_MAGIC: scan_sqlite}


class Bag:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = [path]
        self.topics: dict[str, Topic] = {}
        """Those with messages."""
        self.notices: dict[str, None] = {}
        self._parts: list[tuple[Path, Stream]] = []
        if path.is_dir():
            self._add_folder()
        else:
            self._add_file(path)
        if not self.topics:
            raise InputError("\n".join([f"{path}: holds no readable message", *self.notices]))

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        """File by file, each as far as it can be read."""
        for path, stream in self._parts if names else ():
            try:
                yield from (raw for raw in stream(names) if raw[0].name in names)
            except Exception as error:
                self.notices[f"{path}: is damaged ({error!s:.80}); only what comes before is used"] = None

    def _add_folder(self) -> None:
        parts = self._listed_files()
        self.files = [*parts, self.path / "metadata.yaml"]
        if any(part.suffix == ".zstd" for part in parts) and (
            whole := _Indexed.of(self.path, rosbag2.Reader)
        ):
            return self._add(self.path, whole.topics, whole.messages)
        for part in parts:
            try:
                self._add_file(part)
            except InputError as error:
                self.notices[str(error)] = None

    def _listed_files(self) -> list[Path]:
        try:
            about = yaml.safe_load((self.path / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
            if not all(map(str.isprintable, names := about["relative_file_paths"])):
                raise ValueError(names)
            return [self.path / Path(name).name for name in names]
        except Exception:
            self.notices[f"{self.path}: has no metadata.yaml that can be read, so it may be incomplete"] = (
                None
            )
            found = (file for file in self.path.iterdir() if file.suffix in (".mcap", ".db3", ".zstd"))
            return sorted(found, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))

    def _add_file(self, path: Path) -> None:
        scan = _scanner_for(path)
        if (log := Path(f"{path}-wal")).exists() and log.stat().st_size:
            self.notices[f"{log}: not read; opening the bag once with sqlite3 merges it"] = None
        if indexed := _Indexed.of(path, rosbag1.Reader if scan is scan_ros1 else rosbag2.Reader):
            return self._add(
                path, indexed.topics, indexed.messages if indexed.seeks else lambda _: scan(path)
            )
        topics, count = {}, 0
        for topic, _, _ in _until_damage(scan(path)):
            topics[topic.name] = topic
            count += 1
        self._add(path, topics.values(), lambda _: _until_damage(scan(path)))
        self.notices[f"{path}: is truncated or has no usable index; recovered {count:,} messages"] = None

    def _add(self, path: Path, topics: Collection[Topic], stream: Stream) -> None:
        self.topics |= {topic.name: topic for topic in topics}
        self._parts.append((path, stream))


class _Indexed:
    """What rosbags can open. Opening is slow, so a reader that is free serves again."""

    def __init__(self, path: Path, opener: Callable[[Path], Any]) -> None:
        self._path, self._opener = path, opener
        self._free = [reader := self._open()]
        self.topics = [_topic_of(connection) for connection in reader.connections if connection.msgcount]
        chunks = getattr(getattr(reader, "storage", None), "chunks", None)
        self.seeks = chunks is None or any(chunk.message_index_offsets for chunk in chunks)
        """False for MCAP written without an index of messages, which rosbags may not read to its end."""

    @classmethod
    def of(cls, path: Path, opener: Callable[[Path], Any]) -> "_Indexed | None":
        try:
            return cls(path, opener)
        except Exception:
            return None

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        reader = self._free.pop() if self._free else self._open()
        try:
            wanted = [connection for connection in reader.connections if connection.topic in names]
            topics = {connection.id: _topic_of(connection) for connection in wanted}
            for connection, recorded, data in reader.messages(wanted) if wanted else ():
                yield topics[connection.id], operator.index(recorded), data  # SQLite lets any type through.
        finally:
            self._free.append(reader)

    def _open(self) -> Any:
        reader = self._opener(self._path)
        reader.open()
        weakref.finalize(self, reader.close)
        return reader


def _scanner_for(path: Path) -> Callable[[Path], Iterator[Raw]]:
    try:
        with open(path, "rb") as file:
            head = file.read(32)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    for magic, scan in _SCANNERS.items():
        if head.startswith(magic):
            return scan
    advice = "; unpack it with `zstd -d`" * (path.suffix == ".zstd")
    raise InputError(f"{path}: is not a ROS 1 bag, an MCAP file or an sqlite3 bag{advice}")


def _topic_of(connection: Any) -> Topic:
    ros1 = isinstance(connection.owner, rosbag1.Reader)
    return Topic(connection.topic, connection.msgtype, connection.msgdef.data, ros1)


def _until_damage(messages: Iterator[Raw]) -> Iterator[Raw]:
    try:
        yield from messages
    except Exception:
        return
