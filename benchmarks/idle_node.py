"""The yardstick of benchmarks/live.py: a node, written in the usual way, that only receives and publishes."""

import sys
from contextlib import suppress

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import Imu, PointCloud2, Range

from indoor_loc.estimators.method import DEFAULT_RATE
from indoor_loc.ros.polling import STREAM
from indoor_loc.ros.runner import run
from indoor_loc.ros.tf_messages import TFMessage


class IdleNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        topics = {"imu": Imu, "odom": Odometry, "ranges": PointCloud2, "range": Range, "/tf": TFMessage}
        for topic, kind in topics.items():
            if kind:
                self.create_subscription(kind, topic, lambda _: None, STREAM)
        self._poses = self.create_publisher(PoseWithCovarianceStamped, "~/pose", 1)
        self.create_timer(1 / DEFAULT_RATE, self._publish)

    def _publish(self) -> None:
        pose = PoseWithCovarianceStamped()
        pose.header.stamp, pose.header.frame_id = self.get_clock().now().to_msg(), "map"
        self._poses.publish(pose)


def main() -> int:
    if "executor:=events" in sys.argv:
        return run(lambda: IdleNode("idle_events"))
    rclpy.init()
    with suppress(ExternalShutdownException, KeyboardInterrupt):
        rclpy.spin(IdleNode("idle_default"))
    return 0
