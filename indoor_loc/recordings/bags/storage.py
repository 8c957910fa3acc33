"""A bag's topics and raw messages, whatever its format and however it ended."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from indoor_loc.errors import InputError
from indoor_loc.recordings.bags import salvage
from indoor_loc.recordings.bags.salvage import Raw, Topic

Stream = Callable[[Collection[str]], Iterator[Raw]]
"""Gives at least the messages of the named topics."""

_SCANNERS = {
    salvage.ROS1_MAGIC: salvage.scan_ros1,
    salvage.MCAP_MAGIC: salvage.scan_mcap,
    salvage.SQLITE_MAGIC: salvage.scan_sqlite,
}


class Bag:
    """Damage shows in the readers as almost any kind of exception, hence the wide catches."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[str, Topic] = {}
        """Those with messages."""
        self.notices: dict[str, None] = {}
        self._parts: list[tuple[Path, Stream]] = []
        if not path.is_dir():
            self.files = [path]
            self._add_file(path)
        else:
            self.files = sorted((file for file in path.iterdir() if file.is_file()), key=_natural_order)
            if not self._add_indexed(path, rosbag2.Reader):
                self._add_loose_files()
        if not self.topics:
            raise InputError("\n".join([f"{path}: holds no readable message", *self.notices]))

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        """File by file, each as far as it can be read."""
        for path, stream in self._parts:
            try:
                yield from (raw for raw in stream(names) if raw[0].name in names)
            except Exception as error:
                self.notices[f"{path}: is damaged ({error}); only what comes before that is used"] = None

    def _add_loose_files(self) -> None:
        if not (self.path / "metadata.yaml").exists():
            self.notices[f"{self.path}: has no metadata.yaml, so the recording may have been cut short"] = (
                None
            )
        else:
            self.notices[f"{self.path}: metadata.yaml is damaged, or a file that it lists is"] = None
        for file in self.files:
            if file.suffix in (".mcap", ".db3"):
                try:
                    self._add_file(file)
                except InputError as error:
                    self.notices[str(error)] = None
            elif file.suffix == ".zstd":
                self.notices[f"{file}: not read; unpack it with `zstd -d`"] = None
            elif file.suffix == ".db3-wal" and file.stat().st_size:
                self.notices[f"{file}: not read; `ros2 bag reindex` may recover its messages"] = None

    def _add_file(self, path: Path) -> None:
        with open(path, "rb") as file:
            head = file.read(32)
        scan = next((scan for magic, scan in _SCANNERS.items() if head.startswith(magic)), None)
        if scan is None:
            raise InputError(f"{path}: is not a ROS 1 bag, an MCAP file or an sqlite3 bag")
        if self._add_indexed(path, rosbag1.Reader if scan is salvage.scan_ros1 else rosbag2.Reader):
            return
        count = 0
        for topic, _, _ in _until_damage(scan, path):
            self.topics.setdefault(topic.name, topic)
            count += 1
        self._parts.append((path, lambda _: _until_damage(scan, path)))
        self.notices[f"{path}: is truncated or has no usable index; recovered {count:,} messages"] = None

    def _add_indexed(self, path: Path, opener: Callable[[Path], Any]) -> bool:
        try:
            with opener(path) as reader:
                topics = [_topic_of(connection) for connection in reader.connections if connection.msgcount]
        except Exception:
            return False
        for topic in topics:
            self.topics.setdefault(topic.name, topic)
        self._parts.append((path, partial(_indexed_messages, path, opener)))
        return True


def _indexed_messages(path: Path, opener: Callable[[Path], Any], names: Collection[str]) -> Iterator[Raw]:
    with opener(path) as reader:
        wanted = [connection for connection in reader.connections if connection.topic in names]
        topics = {connection.id: _topic_of(connection) for connection in wanted}
        for connection, recorded, data in reader.messages(wanted) if wanted else ():
            yield topics[connection.id], recorded, data


def _topic_of(connection: Any) -> Topic:
    ros1 = isinstance(connection.owner, rosbag1.Reader)
    return Topic(connection.topic, connection.msgtype, connection.msgdef.data, ros1)


def _until_damage(scan: Callable[[Path], Iterator[Raw]], path: Path) -> Iterator[Raw]:
    try:
        yield from scan(path)
    except Exception:
        return


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
