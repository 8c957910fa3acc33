import itertools
import math
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu as ImuMessage
from sensor_msgs.msg import PointCloud2
from sensor_msgs.msg import Range as RangeMessage
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from indoor_loc.core.rigid import Rigid
from indoor_loc.measurements import Imu, Odometry, Range
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.messages.standard import to_rigid, to_seconds
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site
from indoor_loc.replay import replay
from indoor_loc.ros.messages import to_transform
from indoor_loc.ros.polling import STREAM
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.stamps import to_time
from indoor_loc.ros.tf_messages import TFMessage
from indoor_loc.simulation.onboard import Inertial
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.simulate import simulate

CONFIG = Path(__file__).parents[2] / "config"
FILES = {"site": CONFIG / "agv_site.yaml", "robot": CONFIG / "agv_robot.yaml"}
SITE = read_site(FILES["site"])
START = 1_700_000_000.0
TAG = (6.0, 4.0, 0.7)

needs_tf = pytest.mark.skipif(TFMessage is None, reason="tf2_msgs is absent; `make test` generates it")


def epoch(stamp=0.0):
    return [Range(stamp, name, math.dist(anchor.position, TAG)) for name, anchor in SITE.anchors.items()]


def is_at_tag(position):
    return math.dist((position.x, position.y), TAG[:2]) < 0.4


def message_of(reading):
    if isinstance(reading, Range):
        return to_cloud([reading])
    if isinstance(reading, Odometry):
        message = OdometryMessage()
        twist = message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = reading.vx, reading.vy, reading.wz
    else:
        message = ImuMessage()
        force, turn, attitude = message.linear_acceleration, message.angular_velocity, message.orientation
        force.x, force.y, force.z = reading.acceleration
        turn.x, turn.y, turn.z = reading.angular_velocity
        attitude.x, attitude.y, attitude.z, attitude.w = reading.orientation or (0.0,) * 4
    message.header.stamp = to_time(reading.stamp)
    return message


def values(status):
    return {pair.key: pair.value for pair in status.values}


def listen(ros, kind, topic):
    received = ros.listen(kind, topic)
    ros.wait_for(lambda: ros.node.count_publishers(f"{ros.namespace}/{topic}"), f"a publisher of {topic}")
    return received


def test_node_and_replay_give_the_same_poses(ros):
    recording = simulate(replace(WAREHOUSE, duration=4.0, imu=Inertial(rate=50.0)))
    readings = [replace(each, stamp=START + each.stamp) for each in recording.readings() if each.stamp > 0]
    expected = list(replay(create_estimator(SITE, read_robot(FILES["robot"])), readings))
    assert len(expected) > 50

    node = ros.start("fusion_node", use_sim_time=True, **FILES)
    poses = listen(ros, PoseWithCovarianceStamped, "pose")
    clock = ros.publisher(Clock, "clock")
    topics = {Range: (PointCloud2, "ranges"), Odometry: (OdometryMessage, "odom"), Imu: (ImuMessage, "imu")}
    publishers = {kind: ros.publisher(*topic) for kind, topic in topics.items()}
    assert {type(reading) for reading in readings} == set(topics)

    def send():
        """The node subscribes best-effort, so go round until all have come. It drops the duplicates."""
        clock.publish(Clock(clock=to_time(START)))
        for reading in itertools.islice(backwards, 40):
            publishers[type(reading)].publish(message_of(reading))

    backwards = itertools.cycle(reversed(readings))
    ros.diagnostic(lambda status: values(status).get("accepted") == str(len(readings)), send)
    assert not poses

    times = itertools.chain(np.arange(START, expected[-1].stamp, 0.37), itertools.repeat(expected[-1].stamp))
    ros.wait_for(
        lambda: len(poses) >= len(expected),
        each_turn=lambda: clock.publish(Clock(clock=to_time(next(times)))),
    )
    for message, estimate in zip(poses, expected, strict=True):
        p, q = message.pose.pose.position, message.pose.pose.orientation
        assert (to_seconds(message.header.stamp), message.header.frame_id) == (estimate.stamp, "map")
        assert [p.x, p.y, p.z, q.x, q.y, q.z, q.w] == [*estimate.position, *estimate.orientation]
        assert np.array_equal(message.pose.covariance, estimate.covariance.ravel())
    assert node.stop() == 0


def test_it_tracks_through_a_gap_draws_and_resets(ros):
    node = ros.start("fusion_node", **FILES)
    poses, markers = ros.listen(PoseWithCovarianceStamped, "pose"), ros.listen(MarkerArray, "markers")
    odometry = ros.listen(OdometryMessage, "odometry")
    ranges = ros.publisher(RangeMessage, "range", qos_profile_sensor_data)

    def send():
        for reading in epoch()[1:]:
            message = RangeMessage(range=reading.distance)
            message.header.frame_id = reading.anchor
            ranges.publish(message)

    def circles():
        return [marker for marker in markers[-1].markers if marker.ns == "ranges"] if markers else []

    ros.wait_for(lambda: poses and odometry and len(circles()) == 5, "all outputs", each_turn=send)
    assert is_at_tag(poses[-1].pose.pose.position)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("map", "base_link")
    for circle in circles():
        centre = circle.pose.position
        assert circle.points[0].x == pytest.approx(math.dist((centre.x, centre.y), TAG[:2]), abs=0.01)
    # A range is drawn on arrival, and its anchor counts as heard from the next pose on.
    labels = {"022E (silent)", "0A41"}
    ros.wait_for(lambda: labels < {m.text for m in markers[-1].markers}, labels, each_turn=send)

    ros.diagnostic("range has been silent")
    assert np.diff([to_seconds(pose.header.stamp) for pose in poses]) == pytest.approx(0.05, abs=1e-6)
    assert all(np.linalg.eigvalsh(pose.pose.covariance.reshape(6, 6))[0] > 0 for pose in poses)

    assert ros.call(Trigger, "fusion_node/reset", Trigger.Request()).success
    ros.diagnostic("No fix yet")
    assert node.stop(signal.SIGTERM) == 0
    assert node.output.count("going on without TF") == (TFMessage is None)


def test_a_low_rate_of_poses_does_not_limit_the_readings_and_each_is_timed_on_its_own_arrival(ros):
    node = ros.start("fusion_node", rate=1, **FILES)
    imu = ros.publisher(ImuMessage, "imu")
    sample = serialize_message(message_of(Imu(0.0, (0.0, 0.0, 9.81), (0.0, 0.0, 0.0))))
    reports = ros.listen(DiagnosticArray, "diagnostics")

    def counts():
        return [values(s) for report in reports for s in report.status if s.name.endswith("readings")]

    def most_in_a_second():
        return np.diff([int(count["accepted"]) for count in counts()]).max(initial=0)

    ros.wait_for(
        lambda: most_in_a_second() > 2 * STREAM.depth, each_turn=lambda: [*map(imu.publish, [sample] * 100)]
    )
    assert "dropped: duplicate" not in counts()[-1]
    assert node.stop() == 0


def test_bad_input_is_named_and_a_hint_gives_the_heading(ros):
    node = ros.start("fusion_node", **FILES)
    poses = ros.listen(PoseWithCovarianceStamped, "pose")
    ranges, tdoa = ros.publisher(PointCloud2, "ranges"), ros.publisher(PointCloud2, "tdoa")
    odom, hints = (
        ros.publisher(OdometryMessage, "odom"),
        ros.publisher(PoseWithCovarianceStamped, "initialpose"),
    )

    def send():
        ranges.publish(to_cloud([*epoch(), Range(0.0, "BEEF", 1.0), Range(0.0, "022E", math.nan)]))
        tdoa.publish(to_cloud(epoch()))
        odom.publish(message_of(Odometry(12.0, 0.0, 0.0)))

    for words in ("anchor BEEF; Readings are NaN", "needs the fields anchor, reference", "another clock"):
        ros.diagnostic(words, send)
    ros.diagnostic("heading is unknown", send)

    hint = PoseWithCovarianceStamped()
    hint.header.stamp, hint.header.frame_id = to_time(12.0), "map"
    hint.pose.pose.position.x, hint.pose.pose.position.y = TAG[:2]
    hint.pose.pose.orientation.z, hint.pose.pose.orientation.w = math.sin(0.5), math.cos(0.5)
    hints.publish(hint)
    ros.wait_for(lambda: poses and poses[-1].pose.covariance[35] < 1, "a known heading", each_turn=send)
    attitude = poses[-1].pose.pose.orientation
    assert 2 * math.atan(attitude.z / attitude.w) == pytest.approx(1.0, abs=0.3)
    assert node.stop() == 0


def test_it_starts_afresh_when_the_clock_jumps(ros):
    node = ros.start("fusion_node", use_sim_time=True, **FILES)
    poses = listen(ros, PoseWithCovarianceStamped, "pose")
    ros.diagnostic("nothing has come on /clock")
    clock, ranges = ros.publisher(Clock, "clock"), ros.publisher(PointCloud2, "ranges")
    for start in (START, START - 1000, START + 10**6):
        times = itertools.count(start, 0.1)

        def play(times=times):
            clock.publish(Clock(clock=to_time(stamp := next(times))))
            ranges.publish(to_cloud(epoch(stamp)))

        ros.wait_for(lambda t=start: poses and 0 < poses[-1].header.stamp.sec - t < 900, each_turn=play)
        assert is_at_tag(poses[-1].pose.pose.position)
        if start != START:
            ros.diagnostic(f"The clock jumped by {'-' if start < START else '+'}", play)
    assert node.stop() == 0
    assert node.output.count("starting afresh") == 2


@needs_tf
def test_without_odometry_tf_goes_to_the_body_and_mounts_come_from_static_tf(ros, tmp_path):
    (tmp_path / "robot.yaml").write_text("platform: wheeled\nheight: 0.2\n")
    node = ros.start("fusion_node", site=FILES["site"], robot=tmp_path / "robot.yaml", base_frame="body")
    transforms, markers = ros.listen(TFMessage, "tf"), ros.listen(MarkerArray, "markers")
    static = ros.publisher(
        TFMessage, "tf_static", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    )
    static.publish(TFMessage(transforms=[to_transform(Rigid((0.0, 0.0, 0.5)), 0.0, "body", "uwb")]))
    ranges = ros.publisher(PointCloud2, "ranges")

    def send():
        ranges.publish(to_cloud(epoch(), "uwb"))

    def levels():
        return [m.pose.position.z for array in markers[-1:] for m in array.markers if m.ns == "ranges"]

    ros.wait_for(lambda: transforms and levels() == pytest.approx([0.7] * 6, abs=0.01), each_turn=send)
    (link,) = transforms[-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("map", "body")
    assert is_at_tag(link.transform.translation)
    assert node.stop() == 0


@needs_tf
def test_with_odometry_tf_corrects_the_odom_frame(ros):
    node = ros.start("fusion_node", transform_tolerance=2, **FILES)
    transforms, poses = ros.listen(TFMessage, "tf"), listen(ros, PoseWithCovarianceStamped, "pose")
    odom, ranges = ros.publisher(OdometryMessage, "odom"), ros.publisher(PointCloud2, "ranges")
    odometry = OdometryMessage(child_frame_id="base_footprint")
    pose = odometry.pose.pose
    pose.position.x, pose.orientation.z, pose.orientation.w = 30.0, math.sin(1.0), math.cos(1.0)

    def send():
        odom.publish(odometry)
        ranges.publish(to_cloud(epoch()))

    ros.wait_for(lambda: len(transforms) > 20 and poses, each_turn=send)
    links = [message.transforms[0] for message in transforms]
    assert {(link.header.frame_id, link.child_frame_id) for link in links} == {("map", "odom")}
    stamp = to_seconds(links[-1].header.stamp) - 2
    ros.wait_for(lambda: any(abs(to_seconds(each.header.stamp) - stamp) < 1e-5 for each in poses))
    correction = to_rigid(links[-1].transform.translation, links[-1].transform.rotation)
    body = (correction @ to_rigid(pose.position, pose.orientation)).translation
    positions = [each.pose.pose.position for each in poses]
    assert min(math.dist(body, (p.x, p.y, p.z)) for p in positions) < 1e-9
    ros.diagnostic("base_footprint, not base_link", send)
    assert node.stop() == 0


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({}, "parameter site is required"),
        (FILES | {"site": "/no/such/site.yaml"}, "/no/such/site.yaml"),
        (FILES | {"rate": 0}, "rate must be from 1 to 200"),
        (FILES | {"publish_tf": "maybe"}, "publish_tf must be true or false"),
    ],
)
def test_a_wrong_parameter_is_one_line(ros, parameters, words):
    node = ros.start("fusion_node", **parameters)
    assert node.wait() == 2
    assert words in node.output.splitlines()[-1]
    assert "Traceback" not in node.output
