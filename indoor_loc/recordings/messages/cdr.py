"""The bytes of the messages that come or go most often, for which rclpy's own objects cost too much.

What is decoded has the message's attributes. In CDR, a number is aligned to its own size, counting
from the end of the four leading bytes, and a string or a sequence starts with its length.
"""

import struct
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from indoor_loc.core.rigid import Rigid
from indoor_loc.estimate import Array
from indoor_loc.recordings.messages.standard import UnusableMessage

_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
_LITTLE_ENDIAN = b"\0\1\0\0"
_START = len(_LITTLE_ENDIAN)


class Time(NamedTuple):
    sec: int
    nanosec: int


class Header(NamedTuple):
    stamp: Time
    frame_id: str


class Vector3(NamedTuple):
    x: float
    y: float
    z: float


class Quaternion(NamedTuple):
    x: float
    y: float
    z: float
    w: float


class Imu(NamedTuple):
    header: Header
    orientation: Quaternion
    orientation_covariance: tuple[float, ...]
    angular_velocity: Vector3
    angular_velocity_covariance: tuple[float, ...]
    linear_acceleration: Vector3
    linear_acceleration_covariance: tuple[float, ...]


class Pose(NamedTuple):
    position: Vector3
    orientation: Quaternion


class Twist(NamedTuple):
    linear: Vector3
    angular: Vector3


class PoseWithoutCovariance(NamedTuple):
    pose: Pose


class TwistWithoutCovariance(NamedTuple):
    twist: Twist


class Odometry(NamedTuple):
    header: Header
    child_frame_id: str
    pose: PoseWithoutCovariance
    twist: TwistWithoutCovariance


class Range(NamedTuple):
    header: Header
    min_range: float
    max_range: float
    range: float
    variance: float


class PointField(NamedTuple):
    name: str
    offset: int
    datatype: int
    count: int  # type: ignore[assignment]


class PointCloud2(NamedTuple):
    header: Header
    height: int
    width: int
    fields: tuple[PointField, ...]
    is_bigendian: bool
    point_step: int
    row_step: int
    data: bytes


class Transform(NamedTuple):
    translation: Vector3
    rotation: Quaternion


class TransformStamped(NamedTuple):
    header: Header
    child_frame_id: str
    transform: Transform


class TFMessage(NamedTuple):
    transforms: list[TransformStamped]


# Half the cost of calling the class.
_new: Callable[[type, tuple[Any, ...]], Any] = tuple.__new__


@cache
def _layout(order: str, codes: str) -> struct.Struct:
    return struct.Struct(order + codes)


class _Reader:
    __slots__ = "at", "data", "order"

    def __init__(self, data: bytes) -> None:
        self.data, self.order, self.at = data, _BYTE_ORDERS[data[:2]], _START

    def numbers(self, codes: str, alignment: int = 4) -> tuple[Any, ...]:
        layout, at = _layout(self.order, codes), self.at + (_START - self.at) % alignment
        self.at = at + layout.size
        return layout.unpack_from(self.data, at)

    def octets(self, count: int) -> bytes:
        start, self.at = self.at, self.at + count
        if self.at > len(self.data):
            raise struct.error
        return self.data[start : self.at]

    def text(self, length: int) -> str:
        return self.octets(length).partition(b"\0")[0].decode(errors="replace")

    def header(self) -> Header:
        sec, nanosec, length = self.numbers("iII")
        return _new(Header, (_new(Time, (sec, nanosec)), self.text(length)))  # type: ignore[no-any-return]


def _imu(reader: _Reader) -> Any:
    header, n = reader.header(), reader.numbers("37d", 8)
    orientation, turn, force = _new(Quaternion, n[:4]), _new(Vector3, n[13:16]), _new(Vector3, n[25:28])
    return _new(Imu, (header, orientation, n[4:13], turn, n[16:25], force, n[28:]))


def _odometry(reader: _Reader) -> Any:
    header, child, n = reader.header(), reader.text(*reader.numbers("I")), reader.numbers("7d288x6d288x", 8)
    pose = _new(Pose, (_new(Vector3, n[:3]), _new(Quaternion, n[3:7])))
    twist = _new(Twist, (_new(Vector3, n[7:10]), _new(Vector3, n[10:])))
    return _new(Odometry, (header, child, PoseWithoutCovariance(pose), TwistWithoutCovariance(twist)))


def _range(reader: _Reader) -> Any:
    header, _ = reader.header(), reader.octets(1)
    lengths = reader.numbers("4x3f")
    variance = reader.numbers("f") if len(reader.data) >= reader.at + 4 else (0.0,)  # Humble has none.
    return _new(Range, (header, *lengths, *variance))


def _transforms(reader: _Reader) -> Any:
    links = []
    for _ in range(*reader.numbers("I")):
        header, child, n = reader.header(), reader.text(*reader.numbers("I")), reader.numbers("7d", 8)
        transform = _new(Transform, (_new(Vector3, n[:3]), _new(Quaternion, n[3:])))
        links.append(_new(TransformStamped, (header, child, transform)))
    return TFMessage(links)


def _cloud(reader: _Reader) -> Any:
    header, (height, width, count) = reader.header(), reader.numbers("3I")
    fields, is_bigendian = _fields(reader, count), any(reader.octets(1))
    point_step, row_step, length = reader.numbers("3I")
    points = reader.octets(length)
    return _new(PointCloud2, (header, height, width, fields, is_bigendian, point_step, row_step, points))


_recent_fields: deque[tuple[str, bytes, tuple[PointField, ...]]] = deque(maxlen=8)


def _fields(reader: _Reader, count: int) -> tuple[PointField, ...]:
    """A publisher sends the same ones each time, so they are looked up by their bytes."""
    start = reader.at
    for order, encoded, fields in _recent_fields:
        if reader.data.startswith(encoded, start) and (order, len(fields)) == (reader.order, count):
            reader.at += len(encoded)
            return fields
    fields = tuple(
        PointField(reader.text(*reader.numbers("I")), *reader.numbers("IB3xI")) for _ in range(count)
    )
    _recent_fields.appendleft((reader.order, reader.data[start : reader.at], fields))
    return fields


DECODERS = {
    "Imu": _imu,
    "Odometry": _odometry,
    "Range": _range,
    "PointCloud2": _cloud,
    "TFMessage": _transforms,
}
"""By the name of the message's class."""


def decode(kind: str, data: bytes) -> Any:
    """Raises UnusableMessage."""
    if data[:2] not in _BYTE_ORDERS:
        raise UnusableMessage("it is not in plain CDR")
    try:
        return DECODERS[kind](_Reader(data))
    except struct.error:
        raise UnusableMessage(f"it is cut short, or is no {kind}") from None


def encode_pose(header: Header, pose: Rigid, covariance: Array) -> bytes:
    """A geometry_msgs/PoseWithCovarianceStamped."""
    return _with_pose(_with_header(_LITTLE_ENDIAN, header), pose) + covariance.astype("<f8").tobytes()


def encode_link(header: Header, child: str, transform: Rigid) -> bytes:
    """A tf2_msgs/TFMessage with one transform."""
    return _with_pose(
        _with_text(_with_header(_LITTLE_ENDIAN + struct.pack("<I", 1), header), child), transform
    )


def _with_header(data: bytes, header: Header) -> bytes:
    return _with_text(data + struct.pack("<iI", *header.stamp), header.frame_id)


def _with_text(data: bytes, text: str) -> bytes:
    encoded = text.encode() + b"\0"
    return data + bytes((_START - len(data)) % 4) + struct.pack("<I", len(encoded)) + encoded


def _with_pose(data: bytes, pose: Rigid) -> bytes:
    return data + bytes((_START - len(data)) % 8) + struct.pack("<7d", *pose.translation, *pose.rotation)
