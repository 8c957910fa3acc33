"""A recording and its tracks as one MCAP file, on the topics that the nodes use."""

import heapq
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import attrgetter, itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer

from indoor_loc.estimate import Estimate
from indoor_loc.measurements import GnssFix, Imu, Odometry, PoseFix, Pressure
from indoor_loc.recordings.bags import composing
from indoor_loc.recordings.bags.detection import LAST_SECOND, check_stamps
from indoor_loc.recordings.bags.sources import EXTERNAL_POSE
from indoor_loc.recordings.bags.truth import OWN_TOPIC
from indoor_loc.recordings.messages.layouts import LAYOUTS
from indoor_loc.recordings.recording import Recording
from indoor_loc.site import Site

SITE_PERIOD = 5.0
"""The site is repeated, so that it shows wherever playback starts."""
FLOOR = "/floor"
_NO_LIMIT = QosTime(0, 0)
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=1,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=_NO_LIMIT,
    lifespan=_NO_LIMIT,
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_NO_LIMIT,
    avoid_ros_namespace_conventions=False,
)

Stamped = tuple[float, str, Any]
"""Stamp, topic and message."""


def write_mcap(recording: Recording, path: Path, tracks: Mapping[str, Iterable[Estimate]] = {}) -> list[str]:
    """`tracks` are by topic, and the first gives /tf and /floor. Returns notices about what was left out."""
    check_stamps(recording.span)
    left_out: Counter[str] = Counter()
    streams = [_site(recording), _readings(recording, left_out), _truth(recording)]
    streams += [
        _track(topic, track, recording.site, is_first=not place)
        for place, (topic, track) in enumerate(tracks.items())
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".", dir=path.parent) as draft:
        with Writer(Path(draft, "bag"), version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {}
            for stamp, topic, message in heapq.merge(*streams, key=itemgetter(0)):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic,
                        kind,
                        typestore=composing.STORE,
                        offered_qos_profiles=[_LATCHED] * (topic == FLOOR),
                    )
                data = composing.STORE.serialize_cdr(message, kind)
                writer.write(connections[topic], composing.nanoseconds(stamp), data)
        os.replace(Path(draft, "bag", "bag.mcap"), path)
    return [f"{path}: left out {n:,} {kind} readings, which have no topic" for kind, n in left_out.items()]


def _site(recording: Recording) -> Iterator[Stamped]:
    (first, last), site = recording.span, recording.site
    positions = [anchor.position for anchor in site.anchors.values()]
    positions += [lamp.position for lamp in site.luminaires.values()]
    for count in range(int((last - first) / SITE_PERIOD) + 1 if positions else 0):
        stamp = first + count * SITE_PERIOD
        yield stamp, "/site", composing.places(stamp, positions)


def _readings(recording: Recording, left_out: Counter[str]) -> Iterator[Stamped]:
    wheels = _Reckoning()
    for stamp, together in groupby(recording.readings(), attrgetter("stamp")):
        epochs: dict[type, list[Any]] = {}
        for reading in together:
            if type(reading) in LAYOUTS:
                epochs.setdefault(type(reading), []).append(reading)
            elif isinstance(reading, Imu):
                if reading.magnetic_field:
                    yield stamp, "/mag", composing.magnetic_field(stamp, reading.magnetic_field)
                yield stamp, "/imu", composing.imu(reading)
            elif isinstance(reading, Odometry):
                yield stamp, "/odom", composing.odometry(reading, *wheels.advance(reading))
            elif isinstance(reading, Pressure):
                yield stamp, "/pressure", composing.pressure(reading)
            elif isinstance(reading, GnssFix):
                yield stamp, "/fix", composing.fix(reading)
            elif isinstance(reading, PoseFix):
                yield stamp, f"/{EXTERNAL_POSE}", composing.external_pose(reading)
            else:
                left_out[type(reading).__name__] += 1
        for kind, epoch in epochs.items():
            yield stamp, f"/{LAYOUTS[kind].topic}", composing.cloud(epoch)


def _truth(recording: Recording) -> Iterator[Stamped]:
    if (truth := recording.truth) is None:
        return
    for row, stamp in enumerate(truth.stamps.tolist()):
        if 0 <= stamp < LAST_SECOND:
            position = [*truth.positions[row].tolist(), recording.robot.height or 0.0][:3]
            yaw = None if truth.yaws is None else float(truth.yaws[row])
            yield stamp, OWN_TOPIC, composing.true_pose(stamp, position, yaw)


def _track(topic: str, estimates: Iterable[Estimate], site: Site, is_first: bool) -> Iterator[Stamped]:
    floor = None
    for estimate in estimates:
        if is_first and estimate.floor is not None and estimate.floor != floor:
            floor = estimate.floor
            yield estimate.stamp, FLOOR, composing.text(site.floor_label(floor))
        yield estimate.stamp, topic, composing.pose(estimate)
        if is_first:
            yield estimate.stamp, "/tf", composing.transform(estimate)


class _Reckoning:
    """The pose that an Odometry message carries beside its velocities."""

    def __init__(self) -> None:
        self._stamp: float | None = None
        self._place, self._yaw = 0j, 0.0

    def advance(self, reading: Odometry) -> tuple[complex, float]:
        interval = 0.0 if self._stamp is None else reading.stamp - self._stamp
        self._stamp = reading.stamp
        if math.isfinite(reading.vx + reading.vy + reading.wz):
            midway = self._yaw + reading.wz * interval / 2
            self._place += (
                complex(reading.vx, reading.vy) * complex(math.cos(midway), math.sin(midway)) * interval
            )
            self._yaw += reading.wz * interval
        return self._place, self._yaw
