"""Publishes each pose in all its forms, its floor, and whether it can be steered by."""

from collections.abc import Iterator
from dataclasses import replace

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from std_msgs.msg import Bool, String

from indoor_loc.estimate import Estimate, Phase
from indoor_loc.recordings.messages import cdr
from indoor_loc.ros import messages
from indoor_loc.ros.amcl import AmclInterface
from indoor_loc.ros.diagnostics import Finding
from indoor_loc.ros.extent import elevation_of
from indoor_loc.ros.fusion_settings import Settings
from indoor_loc.ros.odom_frame import OdomFrame
from indoor_loc.ros.stamps import to_header
from indoor_loc.ros.transforms import HEADING_ADVICE, Broadcaster
from indoor_loc.site import Site

GOOD_HEADING = 0.35
"""The sigma, in radians, that a heading must first get under. rviz's 2D Pose Estimate has 0.26."""


class Outputs:
    def __init__(self, node: Node, settings: Settings, odom: OdomFrame) -> None:
        self._settings = settings
        self.tf = Broadcaster(node, settings, odom)
        self._amcl = AmclInterface(node, settings.autostart_node) if settings.replace_amcl else None
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "pose", messages.LATCHED)
        self._odometry = node.create_publisher(OdometryMessage, "odometry", 100)
        self._localised = node.create_publisher(Bool, "localised", messages.LATCHED)
        self._floors = node.create_publisher(String, "floor", messages.LATCHED)
        self._announced: bool | None = None
        self._floor = ""
        self.restart(settings.site)

    def restart(self, site: Site) -> None:
        self._site = site
        self._announce_floor(None)
        self.pose: Estimate | None = None
        self.has_heading = self._is_confirmed = False
        self._phase: Phase = "waiting"
        self.tf.restart()
        self._announce()

    def close(self) -> None:
        self.restart(self._site)
        if self._amcl:
            self._amcl.close()

    def set_phase(self, phase: Phase) -> None:
        self._phase = phase
        self._is_confirmed = self.has_heading and (self._is_confirmed or phase == "tracking")
        self._announce()

    def publish(self, estimate: Estimate) -> None:
        self.pose, frames = estimate, self._settings.frames
        is_good = bool(estimate.covariance[5, 5] < GOOD_HEADING**2)
        self.has_heading = is_good or (self.has_heading and estimate.heading_known)
        self._announce_floor(estimate.floor)
        header = to_header(estimate.stamp, frames.map)
        self._poses.publish(cdr.encode_pose(header, messages.pose_of(estimate), estimate.covariance))
        steered = self._above_floor(estimate) if self._amcl else estimate
        self.tf.publish(steered, withheld := self._reason_to_withhold())
        # Nav2 takes amcl_pose as the sign that it may send goals, which need TF.
        if self._amcl and not withheld and self._tf_is_ready:
            self._amcl.publish(messages.to_pose(steered, frames.map))
        if self._odometry.get_subscription_count():
            self._odometry.publish(messages.to_odometry(estimate, frames.map, frames.base))
        self._announce()

    def findings(self) -> Iterator[Finding]:
        yield from self.tf.findings()
        if self._amcl:
            yield from self._amcl.findings()

    @property
    def _tf_is_ready(self) -> bool:
        return self.tf.is_right or not self.tf.is_on

    def _reason_to_withhold(self) -> str:
        if self._amcl and not self._amcl.is_active:
            return f"amcl is {self._amcl.state}, until Nav2's lifecycle manager activates it"
        if self._settings.wait_for_heading and not self.has_heading:
            return f"the heading is unknown. {HEADING_ADVICE}"
        # Nav2's BasicNavigator sends the origin as a hint, unless it is told better.
        if self._settings.wait_for_heading and not self._is_confirmed:
            return "no reading has confirmed the pose yet"
        return ""

    def _above_floor(self, estimate: Estimate) -> Estimate:
        """Nav2's costmaps drop the obstacles that are more than a few metres above the map's origin."""
        if estimate.floor is None:
            return estimate
        position, height = estimate.position.copy(), self._settings.robot.height
        position[2] = position[2] - elevation_of(self._site, estimate.floor) if height is None else height
        return replace(estimate, position=position)

    def _announce_floor(self, floor: int | None) -> None:
        label = "" if floor is None else self._site.floor_label(floor)
        if label != self._floor:
            self._floor = label
            self._floors.publish(String(data=label))

    def _announce(self) -> None:
        localised = self._phase == "tracking" and self.has_heading and self._tf_is_ready
        if localised != self._announced:
            self._announced = localised
            self._localised.publish(Bool(data=localised))
