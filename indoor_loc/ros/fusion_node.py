"""The live estimator: readings in; pose, odometry, TF, markers and diagnostics out."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate, Estimator
from indoor_loc.estimators.fleet.agent import Agent
from indoor_loc.measurements import GnssFix, Measurement, Odometry, PeerPose, Range, Step
from indoor_loc.methods import create_agent, create_estimator, find_method
from indoor_loc.recordings.messages.mounts import Mounts
from indoor_loc.recordings.messages.standard import NANOSECONDS
from indoor_loc.recordings.site_file import read_site, site_notices
from indoor_loc.ros.clock import ClockWatch
from indoor_loc.ros.diagnostics import Diagnostics, Finding
from indoor_loc.ros.display import Display
from indoor_loc.ros.earth import Earth
from indoor_loc.ros.fleet import FleetTopics
from indoor_loc.ros.fusion_settings import declare_settings
from indoor_loc.ros.health import Health
from indoor_loc.ros.inputs import Inputs
from indoor_loc.ros.installation import Installation, save_site
from indoor_loc.ros.last_pose import LastPose
from indoor_loc.ros.odom_frame import OdomFrame
from indoor_loc.ros.outputs import Outputs
from indoor_loc.ros.parameters import on_change
from indoor_loc.ros.polling import PollingNode
from indoor_loc.ros.runner import run
from indoor_loc.ros.stamps import is_simulated, now
from indoor_loc.ros.step_axes import StepAxes
from indoor_loc.ros.subscriptions import subscribe_to_readings
from indoor_loc.ros.tf_messages import listen_to_static_tf
from indoor_loc.ros.time_limits import GRACE, MAX_STEP_FORWARD
from indoor_loc.site import Site

POLL_PERIOD = 0.05
REVIEW_PERIOD = 0.2
MEMORY_PERIOD = 60.0


class FusionNode(PollingNode):
    def __init__(self) -> None:
        super().__init__("fusion_node")
        self._settings = settings = declare_settings(self)
        self._mounts, self._axes = Mounts(settings.robot, settings.frames.base), StepAxes()
        self._odom = OdomFrame(self, settings.frames)
        self._outputs = Outputs(self, settings, self._odom)
        self._earth, self._display = Earth(self, settings), Display(self, settings.frames.map)
        self._watch = ClockWatch(self, MAX_STEP_FORWARD)
        self._last_pose = LastPose(settings.memory.place, self.get_logger().info)
        self._last_stamp = self._next_review = 0.0
        self._installation = Installation()
        self._restart()
        if not settings.agent:
            self.get_logger().info(
                f"Method: {find_method(settings.method, settings.site, settings.robot).name}"
            )

        self._log_site_notices(Path(self.get_parameter("site").value).expanduser())
        self._inputs = Inputs(self, self._add)
        subscribe_to_readings(self._inputs, settings, self._installation.odometry)
        self._fleet = FleetTopics(self, self._inputs, settings.frames.map) if settings.agent else None
        listen_to_static_tf(self, self._mounts.learn, self._odom.add_static)
        self.create_service(Trigger, "~/reset", self._reset)
        self.create_service(Trigger, "~/save_site", self._save_site)
        on_change(self, {"site": self._load_site, "publish_tf": self._outputs.tf.switch})
        # Timers on the node's own clock would stall when that jumps back.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._pose_timer = self.create_timer(1 / settings.rate, self._tick, clock=steady)
        if 1 / settings.rate > POLL_PERIOD:
            self.create_timer(POLL_PERIOD, self.poll, clock=steady)
        self.create_timer(MEMORY_PERIOD, self._remember, clock=steady)
        Diagnostics(self, self._findings)

    def destroy_node(self) -> None:
        self._outputs.close()
        self._installation.close()
        self._remember()
        for finding in self._settings.memory.findings():
            self.get_logger().info(f"{finding.name}: {finding.message}")
        super().destroy_node()

    def _create_estimator(self, site: Site) -> Estimator:
        settings = self._settings
        create = partial(create_agent, settings.agent) if settings.agent else create_estimator
        return create(site, self._mounts.robot, settings.method, settings.rate, self._installation.executor)

    def _restart(self) -> None:
        self._site, self._robot = self._earth.site, self._mounts.robot
        self._estimator = self._create_estimator(replace(self._site, remembered=self._settings.memory.errors))
        self._health = Health(self._settings.site)
        self._display.restart(self._settings.site, self._robot)
        self._outputs.restart(self._settings.site)
        self._last_pose.recall(self._robot)
        self._trusted: Estimate | None = None

    def _load_site(self, name: str) -> None:
        """Raises InputError or OSError, and changes nothing, if the file cannot be used."""
        site = read_site(path := Path(name).expanduser())
        self._create_estimator(site)
        self._remember()
        self._settings.memory.change_site(path)
        self._settings = replace(self._settings, site=site)
        self._earth.change_site(site)
        self._restart()
        self.get_logger().info(f"Starting afresh with the site {path}")
        self._log_site_notices(path)

    def _log_site_notices(self, path: Path) -> None:
        for notice in site_notices(path):
            self.get_logger().info(notice)

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._settings.memory.forget()
        self._last_pose.forget()
        self._restart()
        response.success, response.message = True, "Forgot the pose and all that was learnt"
        return response

    def _save_site(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        listed = Path(self.get_parameter("site").value).expanduser()
        try:
            response.message = save_site(self._estimator, self._robot, self._settings.found_site, listed)
            response.success = True
        except (InputError, OSError) as error:
            response.message = f"Nothing was written: {error}"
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
        self._watch.hear(reading.stamp)
        if isinstance(reading, Odometry):
            self._odom.add_message(reading.stamp, message)
        elif isinstance(reading, Range):
            self._display.scene.add_range(reading)
        elif isinstance(reading, PeerPose) and reading.peer != self._settings.agent:
            self._display.scene.add_peer(reading)

    def _follow_clock(self) -> None:
        if self._watch.has_jumped():
            self._last_stamp = 0.0
            self._inputs.after_jump()
            self._odom.restart()
            if is_simulated(self):  # A bag's robot is now elsewhere. A real one has not moved.
                self._last_pose.forget()
            self._restart()

    def _tick(self) -> None:
        self._follow_clock()
        self.poll()
        for estimate in self._estimator.poses_until(self._watch.time):
            if estimate.stamp > self._last_stamp:
                self._last_stamp = estimate.stamp
                self._outputs.publish(estimate)
                self._earth.publish(estimate)
                self._display.show_pose(estimate, self._outputs.has_heading)
        if self._fleet and isinstance(self._estimator, Agent):
            self._fleet.publish(self._estimator.offers())
        # These are slow. Straight after a pose, they hold up none.
        if self._outputs.pose and time.monotonic() >= self._next_review:
            self._next_review = time.monotonic() + REVIEW_PERIOD
            self._review(self._outputs.pose)
        self._display.draw(self._estimator, self._outputs.pose, self._watch.time)
        if not is_simulated(self):
            # Wake just after the next pose falls due, and not up to a period later.
            period = 1 / self._settings.rate
            wait = max(period - self._watch.time % period - (now(self) - self._watch.time), 0.0) + GRACE
            self._pose_timer.timer_period_ns = round(min(wait, period + GRACE) * NANOSECONDS)
            self._pose_timer.reset()

    def _review(self, pose: Estimate) -> None:
        phase = self._estimator.status().phase
        self._outputs.set_phase(phase)
        if self._robot.platform != "wheeled":  # What is carried or flown is turned at will while it is off.
            return
        if phase == "tracking" and (hint := self._last_pose.hint(pose, self._odom.by_tf(pose.stamp))):
            self._estimator.add(hint)
        # TF may not have reached the newest pose yet, and the two must be of one instant.
        earlier, self._trusted = (
            self._trusted,
            pose if self._outputs.has_heading and phase != "lost" else None,
        )
        noted = earlier or pose
        self._last_pose.note(noted, self._odom.by_tf(noted.stamp), is_trusted=earlier is not None)
        self._settings.memory.keep_place(self._last_pose.place)

    def _findings(self) -> Iterator[Finding]:
        self._follow_clock()
        yield from self._watch.findings()
        status = self._estimator.status()
        yield from self._installation.findings(status)
        yield from self._health.findings(status, self._outputs.pose, self._watch.time)
        yield from self._inputs.findings()
        yield from self._outputs.findings()
        yield from self._settings.memory.findings()


def main() -> int:
    return run(FusionNode)
