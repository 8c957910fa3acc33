"""ROS times to seconds and back."""

import math

from builtin_interfaces.msg import Time
from rclpy.node import Node

from indoor_loc.recordings.messages import cdr
from indoor_loc.recordings.messages.standard import NANOSECONDS

LAST_SECOND = 2**31 - 1


def to_time(seconds: float) -> Time:
    sec, nanosec = _split(seconds)
    return Time(sec=sec, nanosec=nanosec)


def to_header(seconds: float, frame: str) -> cdr.Header:
    return cdr.Header(_split(seconds), frame)


def _split(seconds: float) -> cdr.Time:
    """Zero, which ROS reads as "not stamped", for what a Time cannot hold."""
    if not 0 < seconds < LAST_SECOND:
        return cdr.Time(0, 0)
    fraction, whole = math.modf(seconds)
    carry, nanosec = divmod(round(fraction * NANOSECONDS), NANOSECONDS)
    return cdr.Time(int(whole) + carry, nanosec)


def now(node: Node) -> float:
    """The node's clock, which follows /clock under use_sim_time."""
    return int(node.get_clock().now().nanoseconds) / NANOSECONDS


def is_simulated(node: Node) -> bool:
    return bool(node.get_parameter("use_sim_time").value)
