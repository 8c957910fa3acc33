"""TF as REP 105 asks: map -> odom where there is odometry, otherwise map -> base_link."""

import math
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node

from indoor_loc.core.rigid import Rigid
from indoor_loc.estimate import Estimate
from indoor_loc.recordings.messages import cdr
from indoor_loc.recordings.messages.standard import UnusableMessage
from indoor_loc.ros.diagnostics import COMPLAINT_LIFE, OK, WARN, Finding
from indoor_loc.ros.fusion_settings import Settings
from indoor_loc.ros.messages import pose_of
from indoor_loc.ros.odom_frame import OdomFrame
from indoor_loc.ros.polling import STREAM, subscribe
from indoor_loc.ros.stamps import to_header
from indoor_loc.ros.tf_messages import TFMessage, frames_of
from indoor_loc.ros.time_limits import DISCOVERY

STALE_AFTER = 2.0
"""Seconds without odometry after which map -> odom stops, so that none is left over if it restarts."""
REMEMBERED_STAMPS, SAME_STAMP = 2000, 1e-3
HEADING_ADVICE = "Drive a metre, or give a 2D Pose Estimate"


class Broadcaster:
    def __init__(self, node: Node, settings: Settings, odom: OdomFrame) -> None:
        self._node, self._settings, self._frames, self._odom = node, settings, settings.frames, odom
        self._publisher: Any = None
        self._sent: deque[cdr.Time] = deque(maxlen=REMEMBERED_STAMPS)
        self._rival, self._rival_heard = "", -math.inf
        self._first_pose, self._dated = math.inf, -math.inf
        self._unusable = 0
        self.switch(settings.publish_tf)
        self.restart()
        if TFMessage is None:
            node.get_logger().warning("tf2_msgs is not installed: going on without TF")
        else:
            subscribe(node, TFMessage, "/tf", self._hear, STREAM, raw=True)

    def switch(self, on: bool) -> None:
        self.is_on = on and TFMessage is not None
        if self.is_on and self._publisher is None:
            self._publisher = self._node.create_publisher(TFMessage, "/tf", 100)

    def restart(self) -> None:
        self._odom.correction.drop_estimates()
        self._estimate: Estimate | None = None
        self._child: str | None = None
        self._withheld = ""

    @property
    def is_right(self) -> bool:
        """Whether a look-up gives the pose. After a reset of the odometry, old links are dated ahead."""
        if self._estimate is None or self._child is None or self._contested():
            return False
        return self._estimate.stamp - self._odom.correction.jumped > self._settings.transform_tolerance

    def publish(self, estimate: Estimate, withheld: str = "") -> None:
        """`withheld` is a reason to publish nothing."""
        self._estimate, self._withheld, self._child = estimate, withheld, None
        self._first_pose = min(self._first_pose, time.monotonic())
        self._odom.catch_up(estimate.stamp)
        if withheld or not self.is_on:
            self._odom.correction.drop_estimates()
        elif (child := self._choose_child()) == self._frames.odom:
            self._correct(estimate)
        elif child and (base := self._odom.base_in(child)):
            self._send(pose_of(estimate) @ base.inverse(), estimate.stamp, child)

    def findings(self) -> Iterator[Finding]:
        if not self.is_on:
            return
        if trouble := self._trouble():
            yield Finding("TF", WARN, trouble)
        elif self._child is None:
            yield Finding("TF", OK, "None yet")
        else:
            by_topic = self._child == self._frames.odom and not self._odom.is_in_tf
            source = f", by the odom topic, as TF does not lead on to {self._frames.base}" if by_topic else ""
            yield Finding("TF", OK, f"{self._frames.map} -> {self._child}{source}")

    @property
    def _has_listened(self) -> bool:
        """For long enough to have heard the owner of base_link, if there is one."""
        return time.monotonic() - self._first_pose > DISCOVERY

    def _choose_child(self) -> str | None:
        """A frame has one parent, so it is odom or the top of base_link's chain."""
        odom, wanted = self._odom, self._settings.tf_child
        if odom.is_in_tf:
            return self._frames.odom
        if wanted == "odom" or not odom.is_rigid or not self._has_listened:
            return None
        return self._frames.odom if wanted == "auto" and odom.has_topic() else odom.chain[-1]

    def _correct(self, estimate: Estimate) -> None:
        correction, odom = self._odom.correction, self._frames.odom
        correction.add_estimate(estimate)
        if correction.latest is None or estimate.stamp - correction.stamp > STALE_AFTER:
            return
        date = estimate.stamp + self._settings.transform_tolerance
        if date > estimate.stamp and not correction.stamp - SAME_STAMP < self._dated < date:
            # Or look-ups would fail, or blend in a link from before the gap, until the next one's date.
            self._send(correction.latest, correction.stamp, odom)
        self._send(correction.latest, date, odom)

    def _send(self, rigid: Rigid, stamp: float, child: str) -> None:
        header = to_header(stamp, self._frames.map)
        self._child, self._dated = child, stamp
        self._sent.appendleft(header.stamp)
        self._publisher.publish(cdr.encode_link(header, child, rigid))

    def _hear(self, data: bytes, received: float) -> None:
        try:
            links = cdr.decode("TFMessage", data).transforms
        except UnusableMessage as error:
            self._unusable += 1
            return self._odom.complain(f"a message is unusable, as {error}. Such messages: {self._unusable}")
        for link in links:
            parent, child = frames_of(link)
            if child != self._frames.odom and (parent != self._frames.map or child not in self._odom.chain):
                self._odom.add_moving(link, received)
            elif link.header.stamp not in self._sent:
                self._rival, self._rival_heard = f"{parent} -> {child}", time.monotonic()

    def _contested(self) -> str:
        """Another node's link that fights with ours."""
        if self._child in self._odom.fixed:
            return f"a static {self._odom.fixed[self._child]} -> {self._child}"
        return self._rival if time.monotonic() - self._rival_heard < COMPLAINT_LIFE else ""

    def _trouble(self) -> str:
        frames, estimate, correction = self._frames, self._estimate, self._odom.correction
        if rival := self._contested():
            return f"Another node publishes {rival}. Stop it, or set publish_tf to false"
        if trouble := self._odom.trouble():
            return trouble
        if estimate is None:
            return ""
        if self._withheld:
            return f"No TF: {self._withheld}"
        if estimate.stamp - correction.jumped < COMPLAINT_LIFE:
            return f"The odometry's pose jumped, as in a reset. {frames.map} -> {frames.odom} follows it"
        if self._child is None:
            return self._why_none(estimate)
        # Without odometry a walker or a bare tag may never have a heading, and nothing steers by it.
        steers = self._child == frames.odom or self._settings.robot.platform == "wheeled"
        if steers and not estimate.heading_known:
            return f"The heading in TF is arbitrary, as none is known yet. {HEADING_ADVICE}"
        return ""

    def _why_none(self, estimate: Estimate) -> str:
        link, poses = f"{self._frames.odom} -> {self._frames.base}", self._odom.correction.odometry
        if not self._has_listened:
            return ""
        if poses:
            quiet = estimate.stamp - poses[-1][0]
            return f"No TF: {link} has been silent for {quiet:.0f} s" if quiet > STALE_AFTER else ""
        if self._settings.tf_child == "odom" or self._odom.is_in_tf:
            return f"No TF yet: waiting for {link} on {self._node.resolve_topic_name('/tf')}"
        return f"No TF yet: {self._node.resolve_topic_name('odom')} has a publisher but no usable message"
