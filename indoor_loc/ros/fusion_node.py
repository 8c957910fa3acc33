"""The live estimator: readings in; pose, odometry, TF, markers and diagnostics out."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import Imu as ImuMessage
from sensor_msgs.msg import NavSatFix, PointCloud2
from sensor_msgs.msg import Range as RangeMessage
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from indoor_loc.estimate import Estimate, Estimator
from indoor_loc.estimators.fleet.agent import Agent
from indoor_loc.estimators.particles.estimator import HasParticles
from indoor_loc.measurements import GnssFix, Measurement, Odometry, PeerPose, Range, Rssi, Step
from indoor_loc.methods import create_agent, create_estimator, find_method
from indoor_loc.recordings.messages import standard
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.recordings.messages.layouts import LAYOUTS
from indoor_loc.recordings.messages.mounts import Mounts
from indoor_loc.recordings.messages.standard import NANOSECONDS
from indoor_loc.ros import messages
from indoor_loc.ros.clock import ClockWatch
from indoor_loc.ros.diagnostics import Diagnostics, Finding
from indoor_loc.ros.earth import Earth
from indoor_loc.ros.fleet import FleetTopics
from indoor_loc.ros.fusion_settings import declare_settings
from indoor_loc.ros.health import Health
from indoor_loc.ros.inputs import COMMANDS, NEVER, SCANS_SILENT_AFTER, SILENT_AFTER, Inputs
from indoor_loc.ros.markers import Scene
from indoor_loc.ros.runner import run
from indoor_loc.ros.stamps import now
from indoor_loc.ros.step_axes import StepAxes
from indoor_loc.ros.time_limits import GRACE, MAX_STEP_FORWARD
from indoor_loc.ros.transforms import Broadcaster, listen_to_static_tf

MARKER_PERIOD = 0.5
MEMORY_PERIOD = 60.0


class FusionNode(Node):
    def __init__(self) -> None:
        super().__init__("fusion_node")
        self._settings = settings = declare_settings(self)
        self._mounts = Mounts(settings.robot, settings.frames.base)
        self._tf = Broadcaster(self, settings.frames, settings.transform_tolerance, settings.publish_tf)
        self._earth = Earth(self, settings)
        self._watch, self._axes = ClockWatch(self, MAX_STEP_FORWARD), StepAxes()
        self._last_stamp = self._next_drawing = 0.0
        self._restart()
        if not settings.agent:
            self.get_logger().info(
                f"Method: {find_method(settings.method, settings.site, settings.robot).name}"
            )

        self._poses = self.create_publisher(PoseWithCovarianceStamped, "pose", 100)
        self._odometry = self.create_publisher(OdometryMessage, "odometry", 100)
        self._markers = self.create_publisher(MarkerArray, "markers", 1)
        self._inputs = self._subscribe()
        self._fleet = FleetTopics(self, self._inputs, settings.frames.map) if settings.agent else None
        listen_to_static_tf(self, self._mounts.learn)
        self.create_service(Trigger, "~/reset", self._reset)
        # Timers on the node's own clock would stall when that jumps back.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._pose_timer = self.create_timer(1 / settings.rate, self._tick, clock=steady)
        self.create_timer(MEMORY_PERIOD, self._remember, clock=steady)
        Diagnostics(self, self._findings)

    def destroy_node(self) -> None:
        self._remember()
        for finding in self._settings.memory.findings():
            self.get_logger().info(f"{finding.name}: {finding.message}")
        super().destroy_node()

    def _subscribe(self) -> Inputs:
        inputs, map_frame = Inputs(self, self._add), self._settings.frames.map
        for layout in LAYOUTS.values():
            patience = SCANS_SILENT_AFTER if layout.kind is Rssi else SILENT_AFTER
            inputs.subscribe(PointCloud2, layout.topic, partial(from_cloud, kind=layout.kind), patience)
        inputs.subscribe(RangeMessage, "range", lambda message: [standard.from_range(message)])
        inputs.subscribe(OdometryMessage, "odom", lambda message: [standard.from_odometry(message)])
        inputs.subscribe(ImuMessage, "imu", lambda message: [standard.from_imu(message)])
        # Indoors it is no fault for a receiver to have no fix.
        inputs.subscribe(
            NavSatFix, "fix", lambda fix: [standard.from_fix(fix)] if fix.status.status >= 0 else []
        )
        inputs.subscribe(
            PoseWithCovarianceStamped,
            "external_pose",
            lambda message: [standard.from_pose(message, map_frame)],
            silent_after=NEVER,
        )
        inputs.subscribe(
            PoseWithCovarianceStamped,
            "initialpose",
            lambda message: [messages.from_initial_pose(message, map_frame)],
            silent_after=NEVER,
            qos=COMMANDS,
        )
        return inputs

    def _restart(self) -> None:
        settings, self._site, self._robot = self._settings, self._earth.site, self._mounts.robot
        create = partial(create_agent, settings.agent) if settings.agent else create_estimator
        site = replace(self._site, remembered=settings.memory.errors)
        self._estimator: Estimator = create(site, self._robot, settings.method, settings.rate)
        self._scene = Scene(settings.site, self._robot, settings.frames.map)
        self._health = Health(settings.site)
        self._pose: Estimate | None = None
        self._tf.restart()

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._settings.memory.forget()
        self._restart()
        response.success, response.message = True, "Forgot the pose and all that was learnt"
        return response

    def _remember(self) -> None:
        self._settings.memory.keep(self._estimator.status())

    def _add(self, reading: Measurement, message: Any) -> None:
        reading = self._mounts.place(reading, message.header.frame_id)
        if self._mounts.robot is not self._robot:
            self.get_logger().info(
                f"Starting afresh with the mount of {message.header.frame_id} from static TF"
            )
            self._restart()
        if isinstance(reading, GnssFix):
            self._earth.hear(reading)
            if self._earth.site is not self._site:
                self._restart()
        elif isinstance(reading, Step):
            reading = self._axes.joined(reading, message.header.frame_id)
        self._estimator.add(reading)
        if isinstance(reading, Odometry):
            self._tf.add_odometry(reading.stamp, message)
        elif isinstance(reading, Range):
            self._scene.add_range(reading)
        elif isinstance(reading, PeerPose) and reading.peer != self._settings.agent:
            self._scene.add_peer(reading)

    def _tick(self) -> None:
        if self._watch.has_jumped():
            self._last_stamp = 0.0
            self._restart()
        for estimate in self._estimator.poses_until(self._watch.time):
            if estimate.stamp > self._last_stamp:
                self._publish(estimate)
        if self._fleet and isinstance(self._estimator, Agent):
            self._fleet.publish(self._estimator.offers())
        # Drawing is slow. Straight after a pose, it holds up none.
        if time.monotonic() >= self._next_drawing:
            self._next_drawing = time.monotonic() + MARKER_PERIOD
            self._draw()
        if not self.get_parameter("use_sim_time").value:
            # Wake just after the next pose falls due, and not up to a period later.
            period = 1 / self._settings.rate
            wait = max(period - self._watch.time % period - (now(self) - self._watch.time), 0.0) + GRACE
            self._pose_timer.timer_period_ns = round(min(wait, period + GRACE) * NANOSECONDS)
            self._pose_timer.reset()

    def _publish(self, estimate: Estimate) -> None:
        self._pose, self._last_stamp, frames = estimate, estimate.stamp, self._settings.frames
        self._poses.publish(messages.to_pose(estimate, frames.map))
        self._tf.publish(estimate)
        self._earth.publish(estimate)
        if self._odometry.get_subscription_count():
            self._odometry.publish(messages.to_odometry(estimate, frames.map, frames.base))
        self._scene.add_pose(estimate)

    def _draw(self) -> None:
        if self._markers.get_subscription_count():
            scene = self._scene.draw(self._estimator.status(), self._pose, self._watch.time)
            if isinstance(self._estimator, HasParticles) and len(particles := self._estimator.particles()):
                scene.markers.append(self._scene.draw_particles(particles))
            self._markers.publish(scene)

    def _findings(self) -> Iterator[Finding]:
        yield from self._watch.findings()
        yield from self._health.findings(self._estimator.status(), self._pose, self._watch.time)
        yield from self._inputs.findings()
        yield from self._tf.findings()
        yield from self._settings.memory.findings()


def main() -> int:
    return run(FusionNode)
