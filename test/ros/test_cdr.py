"""Our own CDR against rclpy's. Big-endian messages come from rosbags, since rclpy writes none here."""

import math
import struct
from array import array

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from hypothesis import given, settings
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, PointCloud2, PointField, Range

from indoor_loc.core.rigid import Rigid
from indoor_loc.estimate import Estimate
from indoor_loc.recordings.bags.composing import STORE
from indoor_loc.recordings.messages import cdr
from indoor_loc.recordings.messages.standard import UnusableMessage
from indoor_loc.ros import messages
from indoor_loc.ros.polling import arrivals
from indoor_loc.ros.stamps import to_header
from indoor_loc.ros.tf_messages import TFMessage

KINDS = [Imu, Odometry, Range, PointCloud2, *filter(None, [TFMessage])]
SEEDS = st.integers(0, 2**32)
quickly = settings(max_examples=25, deadline=None, derandomize=True)


def word(chance):
    return "".join(chance.choice(list("ab_/ü"), chance.integers(9)))


def filled(message, chance):
    for name, kind in message.get_fields_and_field_types().items():
        if isinstance(value := getattr(message, name), np.ndarray):
            value = chance.normal(size=len(value))
        elif kind in ("double", "float"):
            odd = chance.choice([0.0, math.inf, math.nan])
            value = float(odd if chance.random() < 0.1 else np.float32(chance.normal()))
        elif kind in ("int32", "uint32", "uint8"):
            value = int(chance.integers(np.iinfo(kind).min, np.iinfo(kind).max, endpoint=True))
        elif kind in ("string", "boolean"):
            value = word(chance) if kind == "string" else bool(chance.integers(2))
        elif kind == "sequence<uint8>":
            value = array("B", chance.bytes(chance.integers(1, 20)))
        elif kind.startswith("sequence"):
            item = PointField if "PointField" in kind else TransformStamped
            value = [filled(item(), chance) for _ in range(chance.integers(4))]
        else:
            value = filled(value, chance)
        setattr(message, name, value)
    return message


def assert_same(ours, theirs):
    if hasattr(ours, "_fields"):
        for name in ours._fields:
            assert_same(getattr(ours, name), getattr(theirs, name))
    elif isinstance(ours, tuple | list | bytes):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert ours == theirs or (math.isnan(ours) and math.isnan(theirs))


def big_endian(message):
    name = f"{message.__module__.partition('.')[0]}/msg/{type(message).__name__}"
    decoded = STORE.deserialize_cdr(serialize_message(message), name)
    return bytes(STORE.serialize_cdr(decoded, name, little_endian=False))


@pytest.mark.parametrize("kind", KINDS)
@quickly
@given(SEEDS)
def test_a_message_is_read_as_it_was_written_in_either_byte_order(kind, seed):
    message = filled(kind(), np.random.default_rng(seed))
    for data in (serialize_message(message), big_endian(message)) * 2:  # A cloud's fields are remembered.
        assert_same(cdr.decode(kind.__name__, data), message)


@pytest.mark.parametrize("kind", KINDS)
def test_damage_is_refused_or_read_and_raises_nothing_else(kind):
    chance, refused = np.random.default_rng(1), 0
    data = big_endian(filled(kind(), chance))
    # Neither a range's variance nor a cloud's is_dense is needed.
    for length in range(len(data) - {Range: 4, PointCloud2: 1}.get(kind, 0)):
        with pytest.raises(UnusableMessage):
            cdr.decode(kind.__name__, data[:length])
    for place in range(len(data)):
        try:
            cdr.decode(kind.__name__, data[:place] + b"\xff" + data[place + 1 :])
        except UnusableMessage:
            refused += 1
    assert 4 < refused < len(data)


def test_humbles_range_has_no_variance():
    data = b"\0\1\0\0" + struct.pack("<iII2sBx4f", 5, 0, 2, b"A", 0, 0.1, 0.0, 50.0, 2.5)
    assert cdr.decode("Range", data) == (((5, 0), "A"), 0.0, 50.0, 2.5, 0.0)


@quickly
@given(SEEDS)
def test_rclpy_reads_the_poses_and_links_that_are_written(seed):
    chance = np.random.default_rng(seed)
    stamp, parent, child = chance.uniform(-1e8, 2.3e9), word(chance), word(chance)
    estimate = Estimate(stamp, chance.normal(size=3), tuple(chance.normal(size=4)), chance.random((6, 6)).T)
    header, rigid = to_header(stamp, parent), Rigid(tuple(estimate.position), estimate.orientation)
    data = cdr.encode_pose(header, rigid, estimate.covariance)
    assert deserialize_message(data, PoseWithCovarianceStamped) == messages.to_pose(estimate, parent)
    if TFMessage:
        links = deserialize_message(cdr.encode_link(header, child, rigid), TFMessage).transforms
        assert links == [messages.to_transform(rigid, stamp, parent, child)]


def test_a_batch_is_timed_by_the_middleware_or_else_spread_over_the_period():
    assert arrivals([99.96, 99.97], 100.0, 0.05) == [99.96, 99.97]
    for noted in [0.0, 0.0], [1099.96, 1099.97], [39.96, 39.97]:
        assert arrivals(noted, 100.0, 0.04) == pytest.approx([99.97, 99.99])
