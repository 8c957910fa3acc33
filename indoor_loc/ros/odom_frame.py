"""Where the body is in the odom frame: by TF, as AMCL takes it, or else by the odom topic."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from indoor_loc.core.rigid import Rigid
from indoor_loc.recordings.messages.standard import to_seconds
from indoor_loc.ros.correction import MAX_ODOMETRY_GAP, Correction
from indoor_loc.ros.diagnostics import COMPLAINT_LIFE
from indoor_loc.ros.tf_messages import frames_of, usable, usable_link
from indoor_loc.ros.time_limits import MAX_SKEW


@dataclass(frozen=True)
class Frames:
    map: str
    odom: str
    base: str


@dataclass(frozen=True)
class _Link:
    parent: str
    pose: Rigid | None
    """None if it is unusable. Its child has a parent all the same."""
    is_static: bool


class OdomFrame:
    def __init__(self, node: Node, frames: Frames) -> None:
        self._node, self._frames = node, frames
        self._topic = node.resolve_topic_name("odom")
        self._links: dict[str, _Link] = {}
        self.chain = [frames.base]
        """base_link and its ancestors, as far as odom."""
        self.fixed: dict[str, str] = {}
        """The parent of each frame that static TF ties where this node would."""
        self._has_topic = False
        self.restart()

    def restart(self) -> None:
        self._by_tf, self._by_topic = Correction(), Correction()
        self._tf_trouble, self._topic_trouble, self._tf_troubled = "", "", -math.inf

    @property
    def is_in_tf(self) -> bool:
        """It stays so: the topic's frame may be metres from TF's, and so is no stand-in during a gap."""
        return self.chain[-1] == self._frames.odom

    @property
    def is_rigid(self) -> bool:
        """Whether all the links above base_link, if any, are static."""
        return all(self._links[frame].is_static for frame in self.chain[:-1])

    @property
    def correction(self) -> Correction:
        return self._by_tf if self.is_in_tf else self._by_topic

    def has_topic(self) -> bool:
        """Whoever publishes odometry owns base_link, even before its first message."""
        self._has_topic = self._has_topic or self._node.count_publishers(self._topic) > 0
        return self._has_topic

    def base_in(self, frame: str) -> Rigid | None:
        """By the latest links. `frame` is one of the chain."""
        pose = Rigid()
        for child in self.chain[: self.chain.index(frame)]:
            if (link := self._links[child].pose) is None:
                return None
            pose = link @ pose
        return pose

    def add_static(self, links: Iterable[TransformStamped]) -> None:
        for link in links:
            if not self._add_link(link, is_static=True):
                parent, child = frames_of(link)
                self.fixed[child] = parent

    def add_moving(self, link: Any, received: float) -> None:
        parent, child = frames_of(link)
        if child not in self.chain or not self._add_link(link, is_static=False):
            return
        if not self.is_in_tf or child != next(f for f in self.chain[-2::-1] if not self._links[f].is_static):
            return
        stamp = to_seconds(link.header.stamp)
        if abs(stamp - received) > MAX_SKEW:
            self.complain(f"{parent} -> {child} is stamped by another clock than this node's")
        elif pose := self.base_in(self._frames.odom):
            self._by_tf.add_odometry(stamp, pose)
            self._tf_trouble = ""
        else:
            self.complain(f"{parent} -> {child} is NaN, absurdly large or has no valid quaternion")

    def add_message(self, stamp: float, message: Any) -> None:
        self._has_topic = True
        if self.is_in_tf:
            return
        frames, (parent, child) = self._frames, frames_of(message)
        wrong = [f"{parent}, not {frames.odom}"] if parent not in ("", frames.odom) else []
        wrong += [f"{child}, not {frames.base}"] if child not in ("", *self.chain) else []
        pose = usable(message.pose.pose.position, message.pose.pose.orientation)
        if pose and (base := self.base_in(child if child in self.chain else frames.base)):
            self._by_topic.add_odometry(stamp, pose @ base)
        if wrong:
            advice = "Set odom_frame and base_frame to match"
            self._topic_trouble = f"The odometry names the frame {', and '.join(wrong)}. {advice}"
        elif pose is None:
            trouble = "The odometry's pose is NaN, absurdly large or has no valid quaternion"
            self._topic_trouble = f"{trouble}, so {frames.map} -> {frames.odom} cannot be worked out"
        else:
            self._topic_trouble = ""

    def by_tf(self, stamp: float) -> Rigid | None:
        """The body's pose at that time, or the latest one if TF is a little behind."""
        poses = self._by_tf.odometry
        if not poses or stamp - poses[-1][0] > MAX_ODOMETRY_GAP:
            return None
        return self._by_tf.odometry_at(min(stamp, poses[-1][0]))

    def catch_up(self, stamp: float) -> None:
        """A static odom -> base_link holds at every stamp."""
        if self.is_in_tf and self.is_rigid and (pose := self.base_in(self._frames.odom)):
            self._by_tf.add_odometry(stamp, pose)

    def trouble(self) -> str:
        if time.monotonic() - self._tf_troubled < COMPLAINT_LIFE and self._tf_trouble:
            return self._tf_trouble
        if self.is_in_tf:
            return ""
        if not self.is_rigid:
            frames = self._frames
            return f"In TF, {frames.base} hangs from {self.chain[-1]}, not {frames.odom}. Set odom_frame"
        return self._topic_trouble

    def complain(self, trouble: str) -> None:
        self._tf_trouble, self._tf_troubled = f"In TF, {trouble}", time.monotonic()

    def _add_link(self, link: Any, is_static: bool) -> bool:
        parent, child = frames_of(link)
        if child == self._frames.odom or parent in ("", child, self._frames.map):
            return False
        self._links[child] = _Link(parent, usable_link(link), is_static)
        self.chain = [self._frames.base]
        while (above := self._links.get(self.chain[-1])) and above.parent not in self.chain:
            self.chain.append(above.parent)
        return True
