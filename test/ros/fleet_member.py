"""The sensors of one of two simulated agents, in real time. Run as: fleet_member.py NAME START

It prints a line of JSON for each pose. The picker hears no anchor, only agv2.
"""

import json
import math
import sys
import time
from dataclasses import replace

import numpy as np
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from indoor_loc.measurements import Odometry
from indoor_loc.recordings.messages.standard import to_seconds
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.simulator_node import Base
from indoor_loc.simulation.fleet import AISLES, simulate_fleet

PAIR = replace(AISLES, members={name: AISLES.members[name] for name in ("picker", "agv2")}, duration=300.0)


class Member:
    def __init__(self, name, start):
        self.recording, self.start = simulate_fleet(PAIR)[name], start
        self.peers, self.is_located = [], False
        self.node = node = rclpy.create_node("sensors", namespace=name)
        self.base, self.ranges = Base(node, start), node.create_publisher(PointCloud2, "ranges", 50)
        self.hints = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        node.create_subscription(PoseWithCovarianceStamped, "pose", self.report, 100)
        node.create_subscription(MarkerArray, "markers", self.see, 1)
        if name == "picker":
            node.create_timer(1.0, self.hint)

    def truth(self, stamp):
        truth = self.recording.truth
        columns = *truth.positions.T[:2], np.unwrap(truth.yaws)
        return [float(np.interp(stamp - self.start, truth.stamps, column)) for column in columns]

    def hint(self):
        """As a dock would give, for one peer cannot place a robot."""
        if not self.is_located:
            message = PoseWithCovarianceStamped()
            position, attitude = message.pose.pose.position, message.pose.pose.orientation
            position.x, position.y, yaw = self.truth(time.time())
            attitude.z, attitude.w = math.sin(yaw / 2), math.cos(yaw / 2)
            message.pose.covariance[[0, 7, 35]] = 0.04, 0.04, 0.01
            self.hints.publish(message)

    def see(self, scene):
        self.peers = [marker.text for marker in scene.markers if marker.ns == "peers names"]

    def report(self, message):
        self.is_located = True
        stamp, position, cells = (
            to_seconds(message.header.stamp),
            message.pose.pose.position,
            message.pose.covariance,
        )
        error, sigma = (
            math.dist((position.x, position.y), self.truth(stamp)[:2]),
            math.sqrt(cells[0] + cells[7]),
        )
        print(json.dumps({"stamp": stamp, "error": error, "sigma": sigma, "peers": self.peers}), flush=True)

    def run(self):
        began = time.time()
        for reading in self.recording.readings():
            if (due := self.start + reading.stamp) < began:
                continue
            while (wait := due - time.time()) > 0:
                rclpy.spin_once(self.node, timeout_sec=wait)
            if isinstance(reading, Odometry):
                self.base.roll(reading)
            else:
                self.ranges.publish(to_cloud([replace(reading, stamp=due)]))


if __name__ == "__main__":
    rclpy.init(args=[])
    Member(sys.argv[1], float(sys.argv[2])).run()
