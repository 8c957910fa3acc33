"""Mistakes and unmeasured anchors, live. The node's clock follows the readings, as fast as it takes them."""

import itertools
import math
from collections import deque
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from installations import PLACES, correct, furthest, places_in
from nav_msgs.msg import Odometry as OdometryMessage
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import FluidPressure, PointCloud2
from std_srvs.srv import Trigger
from test_fusion_node import FILES, SITE, values
from visualization_msgs.msg import MarkerArray

from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.measurements import Odometry, PoseFix, Pressure, Range
from indoor_loc.recordings.messages.standard import to_seconds
from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import read_site, write_site
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.stamps import to_time

START, STRIDE, SPEED = 1_700_000_000.0, 0.5, 0.4
TOPICS = {
    Range: (PointCloud2, "ranges"),
    Odometry: (OdometryMessage, "odom"),
    Pressure: (FluidPressure, "pressure"),
    PoseFix: (PoseWithCovarianceStamped, "external_pose"),
}


def message_of(reading):
    if isinstance(reading, Range):
        return to_cloud([reading])
    message = TOPICS[type(reading)][0]()
    message.header.stamp = to_time(reading.stamp)
    if isinstance(reading, Odometry):
        message.twist.twist.linear.x, message.twist.twist.angular.z = reading.vx, reading.wz
        return message
    if isinstance(reading, Pressure):
        message.fluid_pressure = reading.pressure
        return message
    pose = message.pose.pose
    pose.position.x, pose.position.y = reading.x, reading.y
    _, _, pose.orientation.z, pose.orientation.w = yaw_quaternion(reading.yaw)
    message.pose.covariance[[0, 7, 35]] = reading.var_x, reading.var_y, reading.var_yaw
    return message


class Drive:
    def __init__(self, ros, own, folder, **parameters):
        write_site(own.site, folder / "site.yaml")
        write_robot(own.robot, folder / "robot.yaml")
        files = {"site": folder / "site.yaml", "robot": folder / "robot.yaml"}
        self.node = ros.start("fusion_node", use_sim_time=True, **files, **parameters)
        self._ros, self._truth, self._poses = ros, own.truth, ros.listen(PoseWithCovarianceStamped, "pose")
        self._clock, self._now = ros.publisher(Clock, "clock"), START
        self._publishers = {kind: ros.publisher(*topic) for kind, topic in TOPICS.items()}
        self._readings = deque(replace(r, stamp=START + r.stamp) for r in own.readings if r.stamp > 0)
        ros.diagnostic("No fix yet", self.hold)

    def hold(self):
        self._clock.publish(Clock(clock=to_time(self._now)))

    def creep(self):
        self._now += 0.01
        self.hold()

    def until(self, seconds):
        while self._now < START + seconds:
            self._now += STRIDE
            while self._readings and self._readings[0].stamp <= self._now:
                reading = self._readings.popleft()
                self._publishers[type(reading)].publish(message_of(reading))
            self._ros.wait_for(self._has_caught_up, "poses", each_turn=self.hold)

    def error(self):
        position, stamp = self._poses[-1].pose.pose.position, to_seconds(self._poses[-1].header.stamp) - START
        true = [np.interp(stamp, self._truth.stamps, axis) for axis in self._truth.positions.T[:2]]
        return math.dist((position.x, position.y), true)

    def _has_caught_up(self):
        return self._now < START + 2 or (
            self._poses and to_seconds(self._poses[-1].header.stamp) > self._now - 0.7
        )


def test_swapped_anchors_are_named_once_drawn_and_mended(ros, tmp_path):
    drive = Drive(ros, correct().exchanged("AB"), tmp_path)
    markers = ros.listen(MarkerArray, "markers")
    drive.until(11)
    for seconds in range(12, 40):  # On a busy machine the check takes longer than the drive.
        drive.until(seconds)
        status = ros.diagnostic(lambda status: status.name.endswith("installation"), drive.hold)
        if "A and B look exchanged" in status.message:
            break
    assert (status.level, {pair.key: pair.value for pair in status.values}["anchors"]) == (
        status.WARN,
        "A, B",
    )
    drive.until(seconds + 4)
    assert drive.error() < 0.2
    ros.wait_for(lambda: markers and any(m.ns == "findings" for m in markers[-1].markers), "arrows")
    arrows = [[(p.x, p.y, p.z) for p in m.points] for m in markers[-1].markers if m.ns == "findings"]
    assert arrows == [[PLACES["B"], PLACES["A"]], [PLACES["A"], PLACES["B"]]]
    assert drive.node.output.count("A and B look exchanged: each is where the site puts the other. Swap") == 1
    assert drive.node.stop() == 0


def test_odometry_with_an_empty_twist_is_named_and_its_pose_is_used(ros):
    node = ros.start("fusion_node", use_sim_time=True, **FILES)
    outputs, clock = ros.listen(OdometryMessage, "odometry"), ros.publisher(Clock, "clock")
    odom, ranges = ros.publisher(OdometryMessage, "odom"), ros.publisher(PointCloud2, "ranges")
    times, message = itertools.count(0.0, 0.1), OdometryMessage()

    def drive():
        message.header.stamp = to_time(stamp := START + (t := next(times)))
        message.pose.pose.position.x = SPEED * t
        tag = 3.0 + SPEED * t, 4.0, 0.7
        clock.publish(Clock(clock=message.header.stamp))
        odom.publish(message)
        ranges.publish(
            to_cloud([Range(stamp, n, math.dist(a.position, tag)) for n, a in SITE.anchors.items()])
        )

    status = ros.diagnostic("twist.linear is empty while the pose moves", drive)
    assert (status.level, values(status)["parts"]) == (status.WARN, "odometry")
    ros.wait_for(lambda: outputs and abs(outputs[-1].twist.twist.linear.x - SPEED) < 0.03, each_turn=drive)
    assert node.stop() == 0
    assert node.output.count("Their pose is used instead") == 1


def test_anchors_are_surveyed_in_amcls_frame_saved_and_remembered(ros, tmp_path):
    own = correct().unplaced("ABCDE").with_poses()
    own = replace(own, readings=tuple(r for r in own.readings if not isinstance(r, PoseFix) or r.stamp < 37))
    saved, memory = tmp_path / "found.yaml", tmp_path / "memory.json"
    drive = Drive(ros, own, tmp_path, found_site=saved, memory=memory)
    listed = (tmp_path / "site.yaml").read_bytes()
    drive.until(43.5)
    assert drive.error() < 0.25
    answer = ros.call(Trigger, "fusion_node/save_site", Trigger.Request())
    assert (answer.success, answer.message) == (True, f"Wrote 5 anchors to {saved}")
    assert furthest(places_in(read_site(saved))) < 0.5
    assert drive.node.stop() == 0
    assert (tmp_path / "site.yaml").read_bytes() == listed
    assert memory.read_text().count("position") == 15
