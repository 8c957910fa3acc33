"""ROS messages, alone and in bags."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from benchmarks.fuzz import samples
from benchmarks.fuzz.campaign import Target
from benchmarks.fuzz.files import contents, file_target, with_site_and_robot
from benchmarks.fuzz.mutations import overwritten
from indoor_loc import measurements as m
from indoor_loc.core.screening import Screen
from indoor_loc.estimate import Estimate
from indoor_loc.recordings.bags import composing
from indoor_loc.recordings.bags.composing import STORE
from indoor_loc.recordings.bags.sources import STANDARD
from indoor_loc.recordings.messages.clouds import MalformedCloud, from_cloud
from indoor_loc.recordings.messages.standard import UnusableMessage, from_pose
from indoor_loc.recordings.open import open_recording
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Datum, Site

_EPOCHS: list[list[Any]] = [
    [m.Range(1.5, "a", 2.5, 0.1, "tag", -80.0), m.Range(1.5, "0100", 3.0)],
    [m.RangeDifference(1.5, "a", "b", 0.5)],
    [m.Bearing(1.5, "a", 0.3, 0.1)],
    [m.Light(1.5, "L1", 120.0, weak=True)],
    [m.Rssi(1.5, "door", -58.0, 0.4)],
    [m.Step(1.5, 0.7, 0.2, True)],
    [m.PeerPose(1.5, "b", (1, 2, 0), (0.5, 0, 0), (1, 0, 0, 1, 0, 1), 0.1, 0.3, via=("c", "d"))],
    [m.SharedRange(1.5, "b", "c", 4.0, 0.1)],
]
_SITE = Site({"a": Anchor((0, 0, 2))}, datum=Datum(50, 8))
_POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"


def targets(folder: Path) -> Iterator[Target]:
    for epoch in _EPOCHS:
        kind = type(epoch[0])
        yield _message_target(
            f"cloud_{kind.__name__}", composing.cloud(epoch), partial(from_cloud, kind=kind)
        )
    converters = {name: convert for name, (_, convert) in STANDARD.items()} | {
        _POSE: partial(from_pose, map_frame="map")
    }
    for message in _messages(1.5).values():
        if convert := converters.get(message.__msgtype__):
            name = f"message_{message.__msgtype__.rpartition('/')[2]}"
            yield _message_target(name, message, lambda one, convert=convert: [convert(one)])
    yield from _bag_targets(with_site_and_robot(folder / "bags"))


def _message_target(name: str, message: Any, convert: Any) -> Target:
    """Values pass as they are, NaN included, for the estimator's screen to count."""
    kind = message.__msgtype__

    def check(data: bytes) -> bool:
        try:
            decoded = STORE.deserialize_cdr(data, kind)
        except Exception:  # DDS would not have delivered it.
            return False
        screen = Screen(_SITE, Robot("free"), m.Measurement.__args__)
        with suppress(MalformedCloud, UnusableMessage):
            return bool([screen.admits(reading) for reading in convert(decoded)])
        return False

    return Target(name, [bytes(STORE.serialize_cdr(message, kind))], check, overwritten)


def _messages(stamp: float) -> dict[str, Any]:
    pose = Estimate.of_position(stamp, np.array([stamp, 2.0, 0.0]), np.eye(3))
    imu = composing.imu(m.Imu(stamp, (0.0, 0.1, 9.8), (0.0, 0.0, 0.3), (0.0, 0.0, 0.0, 1.0)))
    header = type(imu.header)(imu.header.stamp, "a")
    return {
        "/ranges": composing.cloud([m.Range(stamp, "a", 2.5)]),
        "/sonar": STORE.types["sensor_msgs/msg/Range"](header, 0, 0.5, 0.0, 50.0, 2.5, 0.01),
        "/imu": imu,
        "/mag": composing.magnetic_field(stamp, (20.0, -5.0, -40.0)),
        "/odom": composing.odometry(m.Odometry(stamp, 0.5, 0.1), 0j, 0.0),
        "/fix": composing.fix(m.GnssFix(stamp, 50.1, 8.2, 120.0, 1.5)),
        "/pose": composing.pose(pose),
        "/truth": composing.true_pose(stamp, [stamp, 2.0, 0.0], 0.1),
        "/tf": composing.transform(pose),
    }


def _bag_targets(folder: Path) -> Iterator[Target]:
    def read(path: Path, mapping: Path | None = None) -> Any:
        return contents(open_recording(path, folder / "site.yaml", folder / "robot.yaml", mapping=mapping))[
            :2
        ]

    write_bags(folder)
    mcap, metadata = folder / "MCAP/MCAP.mcap", folder / "MCAP/metadata.yaml"
    for name, path in {
        "mcap": mcap,
        "sqlite": folder / "SQLITE3/SQLITE3.db3",
        "ros1": folder / "run.bag",
    }.items():
        yield file_target(f"bag_{name}", path, [path.read_bytes()], read, overwritten)
    yield file_target("bag_metadata", metadata, [metadata.read_bytes()], lambda path: read(path.parent))
    yield file_target("bag_mapping", folder / "meaning.yaml", [samples.MAPPING], partial(read, mcap))


def write_bags(folder: Path) -> None:
    for name, plugin in rosbag2.StoragePlugin.__members__.items():
        _write(rosbag2.Writer(folder / name, version=8, storage_plugin=plugin))
    _write(rosbag1.Writer(folder / "run.bag"))


def _write(writer: Any) -> None:
    is_ros1, connections = isinstance(writer, rosbag1.Writer), {}
    store = get_typestore(Stores.ROS1_NOETIC) if is_ros1 else STORE
    with writer:
        for stamp in 1.0, 1.5, 2.0:
            for topic, message in _messages(stamp).items():
                if topic == "/sonar" or (kind := message.__msgtype__) not in store.types:
                    continue
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                data = STORE.serialize_cdr(message, kind)
                data = STORE.cdr_to_ros1(data, kind) if is_ros1 else data
                writer.write(connections[topic], composing.nanoseconds(stamp), data)
