"""`python -m benchmarks.live`: what fusion_node costs, and how promptly it answers, over DDS on loopback.

The node runs as a process of its own with its default parameters. This one plays a simulated AGV to it in
real time: an IMU at 200 Hz, odometry at 50 Hz and 8 anchors at 50 Hz, each reading published as it falls due.
The sensors run a little fast, so that they slide through every phase of the pose period. Linux only.

CPU      User and system time of all the node's threads while readings flow, over the time that passed.
Ratios   That over the CPU of idle_node.py, which receives the same messages, does nothing with them, and
         publishes an empty pose at the same rate. Two run beside fusion_node: one on rclpy's default
         executor, and one on the cheaper EventsExecutor, where rclpy has that.
Memory   The node's peak resident set, start-up included.
Dropped  Readings sent, less those that the node's /diagnostics count as accepted.
Latency  For each reading, from the call that publishes it until DDS hands this process the first pose that
         includes it, less the pose period. That pose is taken to be the first that is stamped no earlier than
         the call, although the node waits a little longer for readings. One with no pose waits for ever.
Delay    For each pose, from its stamp until it is here. A reading's latency is at most its pose's delay.
Error    Horizontal RMSE of the poses against the simulator's truth. Every pose must have come.

The last three leave out the first seconds, in which the node finds its position and heading.
"""

import argparse
import itertools
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Imu as ImuMessage
from sensor_msgs.msg import PointCloud2
from sensor_msgs.msg import Range as RangeMessage

from benchmarks.tables import Check, Table
from indoor_loc.estimate import Array
from indoor_loc.estimators.method import DEFAULT_RATE
from indoor_loc.measurements import Imu, Odometry, Range
from indoor_loc.recordings.messages.standard import NANOSECONDS, to_seconds
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import write_site
from indoor_loc.ros.processes import keep_dds_private, running
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.simulator_node import Base
from indoor_loc.ros.stamps import to_time
from indoor_loc.ros.tf_messages import TFMessage
from indoor_loc.simulation.onboard import Inertial, Wheels
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.radio import Blockage, Ranging
from indoor_loc.simulation.simulate import simulate, true_world
from indoor_loc.site import Anchor, Site

MAX_CPU, MAX_RATIO, MAX_MEGABYTES, MAX_LATENCY, MAX_ERROR = 0.30, 1.25, 150.0, 0.010, 0.25
SECONDS, WARM_UP, TIMEOUT = 60.0, 5.0, 60.0
EXECUTORS = "default", "events"
SCENARIO = replace(
    WAREHOUSE,
    site=Site({**WAREHOUSE.site.anchors, "E001": Anchor((0.0, 6.0, 2.7)), "E002": Anchor((20.0, 6.0, 2.7))}),
    ranging=Ranging(rate=50.07, offset=0.15, blockage=Blockage()),
    odometry=Wheels(rate=50.11, scale=1.02, turn_rate_bias=0.005),
    imu=Inertial(rate=200.13, accelerometer_bias=(0.08, -0.05, 0.1), gyro_bias=(0.004, -0.003, 0.005)),
)


@dataclass(frozen=True)
class Figures:
    """See the top of this file. Seconds and metres; `latency` and `delay` are 99th percentiles."""

    ranges: str
    cpu: float
    idle_cpus: list[float]
    """By executor."""
    megabytes: float
    sent: int
    dropped: int
    latency: float
    delay: float
    error: float
    missing_poses: int


class Agv(Node):
    """Poses wait in DDS, which notes when they came, so that listening never holds up a reading."""

    def __init__(self, batched: bool, seconds: float) -> None:
        super().__init__("simulated_agv")
        self.poses: list[tuple[float, float, float, float]] = []
        """Stamp, arrival, x and y."""
        self.published: list[float] = []
        """When each reading was."""
        self.accepted, self.reported = 0, -math.inf
        self._batched, self._base = batched, Base(self, 0.0)
        self._imu = self.create_publisher(ImuMessage, "imu", 100)
        kind, topic = (PointCloud2, "ranges") if batched else (RangeMessage, "range")
        self._ranges = self.create_publisher(kind, topic, 100)
        depth = math.ceil((seconds + TIMEOUT) * DEFAULT_RATE)
        self.create_subscription(PoseWithCovarianceStamped, "pose", self._keep_pose, depth)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._keep_count, 1)

    def wait_for(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"fusion_node gave no {what} in {TIMEOUT:g} s")
            rclpy.spin_once(self, timeout_sec=0.1)

    def is_connected(self) -> bool:
        return all(each.get_subscription_count() > len(EXECUTORS) for each in (self._imu, self._ranges))

    def play(self, recording: Recording, started: float) -> None:
        self._base.started = started
        for due, count, publish in self._messages(recording, started):
            time.sleep(max(due - time.time(), 0.0))
            self.published += [time.time()] * count
            publish()

    def _messages(self, recording: Recording, started: float) -> Iterator[tuple[float, int, Any]]:
        """When each is due, how many readings it holds, and a call that publishes it."""
        for (stamp, _), group in itertools.groupby(recording.readings(), lambda r: (r.stamp, type(r))):
            due, (first, *others) = started + stamp, group
            if isinstance(first, Odometry):
                yield due, 1, partial(self._base.roll, first)
            elif isinstance(first, Imu):
                yield due, 1, partial(self._imu.publish, imu_message(first, due))
            elif self._batched:
                epoch = [replace(each, stamp=due) for each in (first, *others)]
                yield due, len(epoch), partial(self._ranges.publish, to_cloud(epoch))
            elif isinstance(first, Range):
                message = RangeMessage(range=first.distance)
                message.header.stamp, message.header.frame_id = to_time(due), first.anchor
                yield due, 1, partial(self._ranges.publish, message)

    def _keep_pose(self, message: PoseWithCovarianceStamped, info: Any) -> None:
        position, arrival = message.pose.pose.position, info["received_timestamp"] / NANOSECONDS
        self.poses.append((to_seconds(message.header.stamp), arrival, position.x, position.y))

    def _keep_count(self, message: DiagnosticArray) -> None:
        for pair in (pair for status in message.status for pair in status.values):
            if pair.key == "accepted":
                self.accepted, self.reported = int(pair.value), to_seconds(message.header.stamp)


def imu_message(imu: Imu, stamp: float) -> ImuMessage:
    message = ImuMessage()
    message.header.stamp, message.orientation_covariance[0] = to_time(stamp), -1.0
    force, turn = message.linear_acceleration, message.angular_velocity
    (force.x, force.y, force.z), (turn.x, turn.y, turn.z) = imu.acceleration, imu.angular_velocity
    return message


def _cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def latencies(published: Array, stamps: Array, arrivals: Array) -> Array:
    """Of each reading, beyond the pose period."""
    answered: Array = np.append(arrivals, math.inf)[np.searchsorted(stamps, published)]
    return answered - published - 1 / DEFAULT_RATE


def _percentile_99(values: Array) -> float:
    return float(np.sort(values)[math.ceil(0.99 * len(values)) - 1]) if len(values) else math.inf


def measure(batched: bool, seconds: float = SECONDS) -> Figures:
    """Ranges go as one cloud an epoch if `batched`, or else each as a sensor_msgs/Range, evenly spread."""
    assert SCENARIO.ranging
    scenario = replace(SCENARIO, duration=seconds, ranging=replace(SCENARIO.ranging, sequential=not batched))
    recording = simulate(scenario)
    keep_dds_private()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_site(recording.site, site := folder / "site.yaml")
        write_robot(recording.robot, robot := folder / "robot.yaml")
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        agv = Agv(batched, seconds)
        stack.callback(agv.destroy_node)
        pid = stack.enter_context(running("fusion_node", {"site": site, "robot": robot})).pid
        idle = [running("idle_node", {"executor": name}, "benchmarks") for name in EXECUTORS]
        pids = [pid, *(stack.enter_context(each).pid for each in idle)]
        agv.wait_for(lambda: agv.is_connected() and agv.reported > 0, "sign of life")
        started, before = time.time(), np.array([_cpu_seconds(each) for each in pids])
        agv.play(recording, started)
        ended, after = time.time(), np.array([_cpu_seconds(each) for each in pids])
        time.sleep(2.0)
        agv.wait_for(lambda: agv.reported > ended + 0.5, "count of readings")
        agv.wait_for(lambda: agv.poses and agv.poses[-1][0] > ended, "last pose")
        megabytes = _peak_megabytes(pid)

    stamps, arrivals, x, y = np.array(agv.poses).T
    published, scored = np.array(agv.published), (stamps > started + WARM_UP) & (stamps <= started + seconds)
    true = true_world(scenario).motion.position(stamps[scored] - started)
    due = math.floor((started + seconds) * DEFAULT_RATE) - math.floor((started + WARM_UP) * DEFAULT_RATE)
    cpu, *idle_cpus = ((after - before) / (ended - started)).tolist()
    return Figures(
        ranges="A cloud an epoch" if batched else "Single Range messages",
        cpu=cpu,
        idle_cpus=idle_cpus,
        megabytes=megabytes,
        sent=len(published),
        dropped=len(published) - agv.accepted,
        latency=_percentile_99(latencies(published[published > started + WARM_UP], stamps, arrivals)),
        delay=_percentile_99((arrivals - stamps)[scored]),
        error=math.sqrt(np.mean((x[scored] - true[:, 0]) ** 2 + (y[scored] - true[:, 1]) ** 2)),
        missing_poses=due - int(scored.sum()),
    )


def table(seconds: float = SECONDS) -> Table:
    """Runs both cases, one after the other."""
    caption = (
        f"fusion_node for {seconds:g} s, {'with' if TFMessage else 'without'} TF. Targets: under "
        f"{MAX_CPU:.0%} of a core, {MAX_RATIO} times an idle node and {MAX_MEGABYTES:g} MB, none dropped, "
        f"99% within {MAX_LATENCY * 1e3:g} ms beyond the period, every pose there, RMSE under {MAX_ERROR} m."
    )
    costs = "CPU", *(f"Over idle, {name} executor" for name in EXECUTORS), "Memory"
    header = "Ranges", *costs, "Dropped", "Latency, 99%", "Delay, 99%", "Poses missing", "RMSE"
    return Table(caption, header, [row(measure(batched, seconds)) for batched in (True, False)])


def row(figures: Figures) -> list[str | Check]:
    return [
        figures.ranges,
        Check(f"{figures.cpu:.1%}", figures.cpu < MAX_CPU),
        *(
            Check(f"{figures.cpu / idle:.2f} x {idle:.1%}", figures.cpu <= MAX_RATIO * idle)
            for idle in figures.idle_cpus
        ),
        Check(f"{figures.megabytes:.0f} MB", figures.megabytes < MAX_MEGABYTES),
        Check(f"{figures.dropped:,} of {figures.sent:,}", figures.dropped == 0),
        Check(f"{figures.latency * 1e3:.1f} ms", figures.latency <= MAX_LATENCY),
        f"{figures.delay * 1e3:.1f} ms",
        Check(str(figures.missing_poses), figures.missing_poses == 0),
        Check(f"{figures.error:.3f} m", figures.error < MAX_ERROR),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=SECONDS, help="of each case; default: %(default)g")
    seconds = parser.parse_args().seconds
    if not WARM_UP + 1 <= seconds <= 3600:
        parser.error(f"--seconds must be from {WARM_UP + 1:g} to 3600")
    try:
        result = table(seconds)
    except TimeoutError as error:
        sys.exit(str(error))
    print(result.markdown())
    return 0 if all(result.verdicts()) else 1


if __name__ == "__main__":
    sys.exit(main())
