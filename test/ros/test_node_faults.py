"""Messages that a broken driver might send. The node must go on, stay right, and say what is wrong."""

import itertools
import math
import time
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu as ImuMessage
from sensor_msgs.msg import MagneticField, NavSatFix, PointCloud2
from sensor_msgs.msg import Range as RangeMessage
from test_fusion_node import FILES, START, TAG, epoch, is_at_tag, message_of, needs_tf, values
from visualization_msgs.msg import MarkerArray

from indoor_loc.core.rigid import Rigid
from indoor_loc.measurements import Bearing, Imu, Odometry, RangeDifference
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.ros.diagnostics import OK, WARN
from indoor_loc.ros.messages import to_transform
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.stamps import to_time
from indoor_loc.ros.tf_messages import TFMessage

ODD = 0.0, -1.0, 1e-300, 1e6, 1e13, 1e300, math.inf, -math.inf, math.nan
AT_REST = Imu(0.0, (0.0, 0.0, 9.81), (0.0, 0.0, 0.0))
DATUM = {"latitude": 51.5, "longitude": -0.12}


def pose_at_tag():
    message = PoseWithCovarianceStamped()
    message.pose.pose.position.x, message.pose.pose.position.y = TAG[:2]
    message.pose.covariance[[0, 7, 35]] = 0.1
    return message


def good_fix():
    message = NavSatFix(**DATUM, position_covariance_type=2)
    message.status.status, message.position_covariance[[0, 4, 8]] = 0, 100.0
    return message


def spoilt(make, paths):
    """Copies of a good message, each with one odd value in one field, or along a covariance's diagonal."""
    for path, value in itertools.product(paths.split(), ODD):
        owner = message = make()
        *parents, name = path.split(".")
        for parent in parents:
            owner = getattr(owner, parent)
        if name.endswith("covariance"):
            cells = getattr(owner, name)
            cells[:: math.isqrt(len(cells)) + 1] = value
        else:
            setattr(owner, name, value)
        yield message


def spoilt_clouds(reading, names):
    return [to_cloud([replace(reading, **{name: value})]) for name in names.split() for value in ODD]


def odd_messages():
    pose = "pose.covariance pose.pose.position.x pose.pose.orientation.z"
    imu = "linear_acceleration.x angular_velocity.z orientation.w"
    covariances = "linear_acceleration_covariance angular_velocity_covariance orientation_covariance"
    return {
        "odom": spoilt(
            OdometryMessage, f"{pose} twist.covariance twist.twist.linear.x twist.twist.angular.z"
        ),
        "imu": spoilt(lambda: message_of(AT_REST), f"{imu} {covariances}"),
        "fix": spoilt(good_fix, "position_covariance altitude latitude"),
        "initialpose": spoilt(pose_at_tag, pose),
        "external_pose": spoilt(pose_at_tag, pose),
        "ranges": spoilt_clouds(epoch()[0], "stamp distance sigma rssi"),
        "tdoa": spoilt_clouds(RangeDifference(0.0, "022E", "0A41", 1.4), "difference"),
        "bearings": spoilt_clouds(Bearing(0.0, "022E", 0.59), "azimuth elevation"),
    }


def send_in_turn(ros, messages, also):
    """One on each topic in each turn, until all have gone."""
    queues = {topic: list(each) for topic, each in messages.items()}
    publishers = {topic: ros.publisher(type(queue[0]), topic) for topic, queue in queues.items()}

    def send():
        also()
        for topic, queue in queues.items():
            if queue:
                publishers[topic].publish(queue.pop(0))

    ros.wait_for(lambda: not any(queues.values()), "the last message", each_turn=send)


def assert_valid(pose):
    p, q = pose.pose.position, pose.pose.orientation
    assert np.isfinite([p.x, p.y, p.z, q.x, q.y, q.z, q.w, *pose.covariance]).all()
    assert np.linalg.eigvalsh(pose.covariance.reshape(6, 6))[0] > 0


def about(topic, words):
    return lambda status: status.name.endswith(f"/{topic}") and words in status.message


def test_fusion_node_outlives_odd_numbers_and_broken_messages(ros, tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text(f"{FILES['site'].read_text()}\ndatum: {DATUM | {'altitude': 0}}\n")
    node = ros.start("fusion_node", site=site, robot=FILES["robot"])
    poses, ranges = ros.listen(PoseWithCovarianceStamped, "pose"), ros.publisher(PointCloud2, "ranges")
    for output in ((OdometryMessage, "odometry"), (NavSatFix, "fused_fix"), (MarkerArray, "markers")):
        ros.listen(*output)

    def locate():
        ranges.publish(to_cloud(epoch()))

    assert ros.diagnostic(about("ranges", "without stamps"), locate).level == OK
    ros.wait_for(lambda: poses, "a pose", each_turn=locate)
    send_in_turn(ros, odd_messages(), locate)
    assert int(values(ros.diagnostic("Readings are NaN", locate))["dropped: invalid"]) > 20

    single, tdoa = ros.publisher(RangeMessage, "range"), ros.publisher(PointCloud2, "tdoa")
    odom, cut = ros.publisher(OdometryMessage, "odom"), to_cloud([RangeDifference(0.0, "022E", "0A41", 1.4)])
    cut.width, garbled = 2, RangeMessage(range=1.0)
    garbled.header.frame_id, imu = "NAME", ros.publisher(ImuMessage, "imu")

    def misbehave():
        locate()
        tdoa.publish(cut)
        single.publish(serialize_message(garbled).replace(b"NAME", b"\xff\xfe0A"))
        imu.publish(serialize_message(message_of(AT_REST))[:100])
        odom.publish(message_of(Odometry(time.time() + 2.0, 0.0, 0.0)))

    for matches in (about("tdoa", "data is shorter"), about("odom", "s ahead of"), "anchor \ufffd\ufffd0A"):
        assert ros.diagnostic(matches, misbehave).level == WARN
    assert int(values(ros.diagnostic(about("imu", "cut short"), misbehave))["refused"]) > 0

    ros.wait_for(lambda: is_at_tag(poses[-1].pose.pose.position), "the right pose", each_turn=locate)
    for message in poses:
        assert_valid(message.pose)
    assert node.stop() == 0
    assert "Warning" not in node.output


@needs_tf
def test_odd_numbers_never_reach_tf(ros, tmp_path):
    (tmp_path / "robot.yaml").write_text("platform: wheeled\nheight: 0.7\n")
    node = ros.start("fusion_node", site=FILES["site"], robot=tmp_path / "robot.yaml")
    transforms, odom = ros.listen(TFMessage, "tf"), ros.publisher(OdometryMessage, "odom")
    ranges, nowhere = ros.publisher(PointCloud2, "ranges"), OdometryMessage()
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    mount = to_transform(Rigid((1e300, 0.0, 0.0)), 0.0, "base_link", "uwb")
    ros.publisher(TFMessage, "tf_static", latched).publish(TFMessage(transforms=[mount]))

    def send(odometry):
        ranges.publish(to_cloud(epoch(), "uwb"))
        odom.publish(odometry)

    for nowhere.pose.pose.position.x in (math.nan, 1e300):
        ros.diagnostic("pose is NaN", lambda: send(nowhere))
    assert not transforms
    ros.wait_for(lambda: transforms, "map -> odom", each_turn=lambda: send(OdometryMessage()))
    assert is_at_tag(transforms[-1].transforms[0].transform.translation)
    assert node.stop() == 0


def test_pdr_node_outlives_odd_numbers_and_a_short_bag_that_loops(ros):
    node = ros.start("pdr_node", use_sim_time=True)
    clouds, odometry = ros.listen(PointCloud2, "steps"), ros.listen(OdometryMessage, "pdr/odometry")
    clock, samples = ros.publisher(Clock, "clock"), ros.publisher(ImuMessage, "imu")
    times = itertools.count(START, 0.02)

    def stand():
        for stamp in itertools.islice(times, 4):
            samples.publish(message_of(replace(AT_REST, stamp=stamp)))
        clock.publish(Clock(clock=to_time(stamp + 0.03)))

    fields = spoilt(MagneticField, "magnetic_field.x magnetic_field.z")
    odd = spoilt(lambda: message_of(AT_REST), "linear_acceleration.x angular_velocity.z orientation.w")
    ros.wait_for(lambda: clouds, "standing", each_turn=stand)
    send_in_turn(ros, {"mag": fields, "imu": odd}, stand)
    assert ros.diagnostic("Samples are NaN", stand).level == WARN

    def stamps():
        return [step.stamp for cloud in clouds for step in from_cloud(cloud)]

    times = itertools.count(next(times) - 3.0, 0.02)
    ros.diagnostic("The clock jumped by -", stand)
    ros.wait_for(lambda: stamps() != sorted(stamps()), "steps of the second round", each_turn=stand)
    for message in odometry:
        assert_valid(message.pose)
    assert node.stop() == 0
