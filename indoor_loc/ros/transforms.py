"""TF as REP 105 asks: map -> odom where there is odometry, otherwise map -> base_link."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from indoor_loc.core.rigid import Rigid
from indoor_loc.core.screening import MAX_LENGTH
from indoor_loc.estimate import Estimate
from indoor_loc.recordings.messages.standard import to_rigid
from indoor_loc.ros.diagnostics import OK, WARN, Finding
from indoor_loc.ros.messages import pose_of, to_transform

try:
    from tf2_msgs.msg import TFMessage as TFMessage
except ImportError:  # The ROS wheels on PyPI lack it.
    TFMessage = None

HISTORY = 2000
MAX_ODOMETRY_GAP = 1.0


@dataclass(frozen=True)
class Frames:
    map: str
    odom: str
    base: str


class Correction:
    """map -> odom, from an estimate and the odometry's pose at the very same stamp."""

    def __init__(self) -> None:
        self.latest: Rigid | None = None
        self._odometry: deque[tuple[float, Rigid]] = deque(maxlen=HISTORY)
        self._waiting: deque[Estimate] = deque(maxlen=HISTORY)

    def add_odometry(self, stamp: float, pose: Rigid) -> None:
        if not self._odometry or stamp > self._odometry[-1][0]:
            self._odometry.append((stamp, pose))

    def add_estimate(self, estimate: Estimate) -> None:
        """An estimate waits until odometry has passed its stamp, so nothing is extrapolated."""
        self._waiting.append(estimate)
        while self._waiting and self._odometry and self._waiting[0].stamp <= self._odometry[-1][0]:
            oldest = self._waiting.popleft()
            if odometry := self._odometry_at(oldest.stamp):
                self.latest = pose_of(oldest) @ odometry.inverse()

    def _odometry_at(self, stamp: float) -> Rigid | None:
        index = bisect_left(self._odometry, stamp, key=lambda entry: entry[0])
        end, after = self._odometry[index]
        if end == stamp:
            return after
        start, before = self._odometry[index - 1]
        if index == 0 or end - start > MAX_ODOMETRY_GAP:
            return None
        return before.towards(after, (stamp - start) / (end - start))


class Broadcaster:
    def __init__(self, node: Node, frames: Frames, tolerance: float, enabled: bool) -> None:
        self._node, self._frames, self._tolerance = node, frames, tolerance
        self._publisher = node.create_publisher(TFMessage, "/tf", 100) if enabled and TFMessage else None
        self._odom_topic = node.resolve_topic_name("odom")
        self._odometry_frames: tuple[str, str] | None = None
        self._has_odometry = self._pose_is_unusable = False
        self._correction = Correction()
        if TFMessage is None:
            node.get_logger().warning("tf2_msgs is not installed: going on without TF")

    def restart(self) -> None:
        self._correction = Correction()

    def add_odometry(self, stamp: float, message: OdometryMessage) -> None:
        self._has_odometry = True
        self._odometry_frames = message.header.frame_id, message.child_frame_id
        if self._publisher:
            pose = _usable(message.pose.pose.position, message.pose.pose.orientation)
            self._pose_is_unusable = pose is None
            if pose:
                self._correction.add_odometry(stamp, pose)

    def publish(self, estimate: Estimate) -> None:
        if self._publisher and (transform := self._transform(estimate)):
            self._publisher.publish(TFMessage(transforms=[transform]))

    def findings(self) -> Iterator[Finding]:
        if not self._publisher:
            return
        frames, expected = self._frames, (self._frames.odom, self._frames.base)
        named = zip(self._odometry_frames or expected, expected, strict=True)
        if wrong := [f"{name}, not {ours}" for name, ours in named if name.lstrip("/") not in ("", ours)]:
            advice = "Set odom_frame and base_frame to match"
            yield Finding("TF", WARN, f"The odometry names the frame {', and '.join(wrong)}. {advice}")
        elif self._pose_is_unusable:
            trouble = "The odometry's pose is NaN, absurdly large or has no valid quaternion"
            yield Finding("TF", WARN, f"{trouble}, so {frames.map} -> {frames.odom} cannot be worked out")
        elif self._has_odometry and self._odometry_frames is None:
            yield Finding("TF", WARN, f"No TF yet: {self._odom_topic} has a publisher but no usable message")
        else:
            yield Finding("TF", OK, f"{frames.map} -> {frames.odom if self._has_odometry else frames.base}")

    def _transform(self, estimate: Estimate) -> TransformStamped | None:
        # A frame has one parent: whoever publishes odometry owns base_link, even before its first message.
        self._has_odometry = self._has_odometry or self._node.count_publishers(self._odom_topic) > 0
        if not self._has_odometry:
            return to_transform(pose_of(estimate), estimate.stamp, self._frames.map, self._frames.base)
        self._correction.add_estimate(estimate)
        if self._correction.latest is None:
            return None
        stamp = estimate.stamp + self._tolerance
        return to_transform(self._correction.latest, stamp, self._frames.map, self._frames.odom)


def listen_to_static_tf(node: Node, learn: Callable[[Sequence[TransformStamped]], None]) -> None:
    def receive(message: Any) -> None:
        links = message.transforms
        learn([link for link in links if _usable(link.transform.translation, link.transform.rotation)])

    if TFMessage:
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, "/tf_static", receive, latched)


def _usable(translation: Any, rotation: Any) -> Rigid | None:
    rigid = to_rigid(translation, rotation)
    return rigid if rigid and max(map(abs, rigid.translation)) <= MAX_LENGTH else None
