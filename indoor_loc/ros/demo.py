"""`make demo`: the real nodes locate a simulated AGV, whose tag speaks DWM1001 on a pseudo-terminal."""

import argparse
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import PointCloud2

from indoor_loc.estimate import Estimate
from indoor_loc.evaluation.report import write_report
from indoor_loc.evaluation.run import BiasHistory, Run
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Measurement, Odometry
from indoor_loc.methods import DEFAULT_METHOD, create_estimator, diagnosis_of, find_method
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.recordings.messages.standard import to_seconds
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import write_site
from indoor_loc.replay import replay
from indoor_loc.ros.processes import keep_dds_private, running
from indoor_loc.ros.simulator_node import Base
from indoor_loc.simulation.dwm1001 import Dwm1001Emulator
from indoor_loc.simulation.presets import DWM1001
from indoor_loc.simulation.simulate import simulate

PROGRESS_PERIOD = 5.0


class Agv(Node):
    """Publishes wheel odometry, and keeps the readings and poses, timed from the Unix time `started`."""

    def __init__(self, started: float) -> None:
        super().__init__("simulated_agv")
        self.readings: list[Measurement] = []
        self.poses: list[Estimate] = []
        self._started = started
        self._base = Base(self, started)
        self.create_subscription(PointCloud2, "ranges", self._keep_ranges, qos_profile_sensor_data)
        self.create_subscription(PoseWithCovarianceStamped, "pose", self._keep_pose, 100)

    def roll(self, reading: Odometry) -> None:
        self._base.roll(reading)
        self.readings.append(reading)

    def _keep_ranges(self, cloud: PointCloud2) -> None:
        self.readings += [replace(each, stamp=each.stamp - self._started) for each in from_cloud(cloud)]

    def _keep_pose(self, message: PoseWithCovarianceStamped) -> None:
        p, q = message.pose.pose.position, message.pose.pose.orientation
        stamp, covariance = to_seconds(message.header.stamp) - self._started, message.pose.covariance
        self.poses.append(
            Estimate(stamp, np.array([p.x, p.y, p.z]), (q.x, q.y, q.z, q.w), covariance.reshape(6, 6))
        )


def _drive(recording: Recording, folder: Path) -> Agv:
    files: dict[str, object] = {"site": folder / "site.yaml", "robot": folder / "robot.yaml"}
    with (
        Dwm1001Emulator(recording) as tag,
        running("fusion_node", files) as fusion,
        running("ranging_node", {"device": "dwm1001", "port": tag.port}) as ranging,
    ):
        agv, executor, next_progress = Agv(tag.started), SingleThreadedExecutor(), PROGRESS_PERIOD
        executor.add_node(agv)
        for reading in (reading for reading in recording.readings() if isinstance(reading, Odometry)):
            executor.spin_once(timeout_sec=0.0)
            while (wait := tag.started + reading.stamp - time.time()) > 0:
                executor.spin_once(timeout_sec=wait)
            agv.roll(reading)
            if fusion.poll() is not None or ranging.poll() is not None:
                sys.exit("A node stopped early. Its message is above.")
            if reading.stamp >= next_progress and agv.poses:
                next_progress = reading.stamp + PROGRESS_PERIOD
                x, y, _ = agv.poses[-1].position
                print(f"{reading.stamp:4.0f} s   x {x:5.2f} m   y {y:5.2f} m", flush=True)
    return agv


def _report(simulated: Recording, agv: Agv, out: Path) -> None:
    """The track is the live node's. The learnt biases come from replaying what it was sent."""
    readings = sorted(agv.readings, key=lambda reading: reading.stamp)
    recording = replace(simulated, readings=lambda: iter(readings))
    write_folder(recording, out / "recording")
    estimator, biases = create_estimator(recording.site, recording.robot), BiasHistory(recording.span)
    for _ in biases.watching(estimator, replay(estimator, readings)):
        pass
    method = find_method(DEFAULT_METHOD, recording.site, recording.robot).name
    result = Run("demo", method, recording, Track.of(agv.poses), estimator.status(), biases)
    result = replace(result, diagnosis=diagnosis_of(estimator))
    print(f"{len(agv.poses):,} poses from fusion_node\n{result.basis()}")
    for label, figure in result.figures().items():
        print(f"  {label:<24}{figure:>10}")
    write_report(result, out / "report.html")
    print(f"Wrote {out / 'report.html'}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/demo"), help="default: %(default)s")
    parser.add_argument("--seconds", type=float, default=40.0, help="default: %(default)g")
    arguments = parser.parse_args()
    keep_dds_private()
    recording = simulate(replace(DWM1001, duration=arguments.seconds))
    folder = arguments.out / "recording"
    write_site(recording.site, folder / "site.yaml")
    write_robot(recording.robot, folder / "robot.yaml")
    print(f"Driving a simulated AGV round a warehouse for {arguments.seconds:g} s", flush=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Unwind, so that the nodes are stopped.
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        agv = _drive(recording, folder)
    except KeyboardInterrupt:
        return 130
    finally:
        rclpy.try_shutdown()
    if not agv.poses:
        sys.exit("fusion_node published no pose. Can processes on this machine talk over loopback?")
    _report(recording, agv, arguments.out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
