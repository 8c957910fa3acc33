import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from indoor_loc.core.rigid import Rigid
from indoor_loc.estimate import Estimate, Twist
from indoor_loc.measurements import GnssFix, Imu, Light, Range
from indoor_loc.recordings.messages.mounts import Mounts
from indoor_loc.recordings.messages.standard import to_seconds
from indoor_loc.robot import Robot
from indoor_loc.ros import transforms
from indoor_loc.ros.correction import Correction
from indoor_loc.ros.messages import pose_of, to_odometry, to_transform
from indoor_loc.ros.odom_frame import Frames, OdomFrame
from indoor_loc.ros.stamps import now, to_time
from indoor_loc.ros.tf_messages import TFMessage, usable_link


def planar(x, y, yaw):
    return Rigid((x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))


def estimate(stamp, pose, twist=None):
    return Estimate(stamp, np.array(pose.translation), pose.rotation, np.eye(6), twist)


def mounts(robot, *links):
    result = Mounts(robot, "base_link")
    result.learn([to_transform(pose, 0.0, parent, child) for parent, child, pose in links])
    return result


def test_rigid_transforms_agree_with_scipy():
    a, b = Rotation.from_rotvec([0.3, -1.2, 0.8]), Rotation.from_rotvec([2.0, 0.1, -0.5])
    both = Rigid((1, 2, 3), tuple(a.as_quat())).inverse() @ Rigid((4, 6, 8), tuple(b.as_quat()))
    assert both.translation == pytest.approx(a.inv().apply([3, 4, 5]))
    assert (Rotation.from_quat(both.rotation).inv() * a.inv() * b).magnitude() < 1e-12


def test_the_correction_waits_for_odometry_at_the_stamp_of_the_pose():
    correction, pose = Correction(), estimate(1.05, planar(5, 7, 1.0))
    correction.add_odometry(1.0, planar(0, 0, 3.0))
    correction.add_estimate(pose)
    assert correction.latest is None
    correction.add_odometry(1.1, planar(2, 0, -3.0))
    correction.add_estimate(estimate(1.15, planar(99, 99, 0)))
    in_map = correction.latest @ planar(1, 0, math.pi)
    assert in_map.rotate((1, 0, 0)) == pytest.approx(pose_of(pose).rotate((1, 0, 0)))
    assert in_map.translation == pytest.approx((5, 7, 0))


def test_the_twist_is_in_the_body_frame():
    twist = Twist(np.array([0.0, 2.0, 0.0]), np.diag([1.0, 4.0, 9.0]), 0.3, 0.01)
    result = to_odometry(estimate(1.0, planar(0, 0, math.pi / 2), twist), "map", "base_link").twist
    assert (result.twist.linear.x, result.twist.linear.y, result.twist.angular.z) == pytest.approx(
        (2, 0, 0.3)
    )
    assert result.covariance[[0, 7, 35]] == pytest.approx([4, 1, 0.01])


def test_a_tag_is_placed_through_the_static_tree():
    links = ("footprint", "base_link", planar(1, 0, math.pi / 2)), ("footprint", "uwb", planar(1, 2, 0))
    found = mounts(Robot("wheeled"), *links)
    reading = found.place(Range(1.0, "A", 3.0), "uwb")
    assert found.robot.lever_arm(reading.tag) == pytest.approx((2, 0, 0))


def test_the_robot_file_wins_and_an_anchors_frame_is_no_mount():
    link, reading = ("base_link", "A", planar(1, 0, 0)), Range(1.0, "A", 3.0)
    for robot, each in (
        (Robot("wheeled"), reading),
        (Robot("wheeled", tags={"0": (0, 0, 1)}), Range(1, "B", 3)),
    ):
        found = mounts(robot, link)
        assert found.place(each, "A") is each
        assert found.robot is robot


def test_an_imu_and_a_photodiode_mounted_upside_down_are_turned():
    flipped = Rigid((0.5, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0))
    found = mounts(Robot("free"), ("base_link", "board", flipped), ("a", "b", flipped), ("b", "a", flipped))
    reading = found.place(Imu(1.0, (0, 0, -9.81), (0, 0, -1), flipped.rotation), "board")
    assert (*reading.acceleration, *reading.angular_velocity) == pytest.approx((0, 0, 9.81, 0, 0, 1))
    assert abs(reading.orientation[3]) == pytest.approx(1)
    found.place(Light(1.0, "L", 3.0), "board")
    assert (found.robot.photodiode.position, found.robot.photodiode.normal) == ((0.5, 0, 0), (0, 0, -1))


def test_static_tf_places_a_gnss_antenna_unless_the_robot_file_does():
    for given, expected in (((0.0, 0.0, 0.0), (0.3, 0.0, 1.0)), ((0.1, 0.0, 0.0), (0.1, 0.0, 0.0))):
        mounts = Mounts(Robot("wheeled", gnss_antenna=given), "base_link")
        mounts.learn([to_transform(Rigid((0.3, 0.0, 1.0)), 0.0, "base_link", "gps")])
        mounts.place(GnssFix(1.0, 51.5, 0.0), "gps")
        assert mounts.robot.gnss_antenna == expected


def test_static_tf_places_an_imu_unless_the_robot_file_does_or_it_is_a_walkers():
    link, at_rest = ("base_link", "imu", planar(0.4, -0.1, 0)), Imu(1.0, (0, 0, 9.81), (0, 0, 0))
    for robot, expected in (
        (Robot("wheeled"), (0.4, -0.1, 0)),
        (Robot("wheeled", imu_position=(0.1, 0.0, 0.0)), (0.1, 0, 0)),
        (Robot("pedestrian"), (0, 0, 0)),
    ):
        found = mounts(robot, link)
        found.place(at_rest, "imu")
        assert found.robot.imu_position == pytest.approx(expected)


def test_the_correction_never_blends_the_poses_from_before_and_after_a_reset():
    correction = Correction()
    for stamp, x in ((1.0, 30.0), (1.1, 30.1), (1.2, 0.0)):
        correction.add_odometry(stamp, planar(x, 0, 0))
    correction.add_estimate(estimate(1.15, planar(5, 0, 0)))
    assert (correction.latest, correction.jumped) == (None, 1.2)
    correction.add_estimate(estimate(1.2, planar(5, 0, 0)))
    assert correction.latest.translation == pytest.approx((5, 0, 0))


def test_a_fast_vehicle_with_slow_odometry_is_not_taken_for_a_reset():
    correction = Correction()
    for step in range(9):
        correction.add_odometry(step / 5, planar(4.0 * step, 0, 0))
    assert correction.jumped == -math.inf


@pytest.mark.skipif(TFMessage is None, reason="tf2_msgs is absent; `make test` generates it")
@pytest.mark.parametrize(
    ("moving", "children", "words"),
    [
        (None, {"base_footprint"}, "map -> base_footprint"),
        (("odom", "base_footprint"), {"odom"}, "map -> odom"),
        (("odom_combined", "base_footprint"), set(), "base_link hangs from odom_combined, not odom"),
    ],
)
def test_no_frame_is_given_a_second_parent(ros, monkeypatch, moving, children, words):
    monkeypatch.setattr(transforms, "DISCOVERY", -1.0)
    frames, stamp = Frames("map", "odom", "base_link"), now(ros.node)
    settings = SimpleNamespace(
        frames=frames, publish_tf=True, tf_child="auto", transform_tolerance=0.5, robot=Robot("wheeled")
    )
    heard, odom = ros.listen(TFMessage, "/tf"), OdomFrame(ros.node, frames)
    broadcaster = transforms.Broadcaster(ros.node, settings, odom)
    odom.add_static([to_transform(Rigid((0.0, 0.0, 0.3)), 0.0, "base_footprint", "base_link")])
    if moving:
        odom.add_moving(to_transform(Rigid(), stamp, *moving), stamp)
    pose = estimate(to_seconds(to_time(stamp)), Rigid((1.0, 2.0, 0.3)))
    ros.wait_for(lambda: heard or not children, each_turn=lambda: broadcaster.publish(pose))
    broadcaster.publish(pose)
    links = [message.transforms[0] for message in heard]
    assert {link.child_frame_id for link in links} == children
    assert all(usable_link(link).translation == pytest.approx((1, 2, 0)) for link in links)
    assert words in next(broadcaster.findings()).message
    assert broadcaster.is_right == bool(children)
    for child in children:
        odom.add_static([to_transform(Rigid(), 0.0, "map", child)])
        assert f"Another node publishes a static map -> {child}" in next(broadcaster.findings()).message
        assert not broadcaster.is_right
