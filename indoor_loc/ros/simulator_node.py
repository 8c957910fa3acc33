"""A simulated AGV for the demo: odometry and pressure on topics, and a DWM1001 tag on a pseudo-terminal."""

import math
import re
import signal
import time
from collections import deque
from contextlib import ExitStack
from dataclasses import replace

from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.clock import Clock
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import FluidPressure

from indoor_loc.core.rigid import Rigid
from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.errors import InputError
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.measurements import Odometry, Pressure
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site
from indoor_loc.ros.messages import to_transform
from indoor_loc.ros.parameters import declare, require_path
from indoor_loc.ros.runner import run
from indoor_loc.ros.stamps import to_time
from indoor_loc.ros.tf_messages import TFMessage
from indoor_loc.simulation.dwm1001 import Dwm1001Emulator
from indoor_loc.simulation.presets import DWM1001, LIFT
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate
from indoor_loc.simulation.storeys import LiftRide
from indoor_loc.site import Site

PERIOD = 0.01


class Base:
    """Publishes odometry and odom -> base_link, as the driver of a robot's base would."""

    def __init__(self, node: Node, started: float) -> None:
        self.started = started
        """The Unix time of the readings' time 0."""
        self._x = self._y = self._yaw = self._stamp = 0.0
        self._odometry = node.create_publisher(OdometryMessage, "odom", 50)
        self._tf = node.create_publisher(TFMessage, "/tf", 100) if TFMessage else None

    def roll(self, reading: Odometry) -> None:
        interval, self._stamp = reading.stamp - self._stamp, reading.stamp
        self._x += reading.vx * interval * math.cos(self._yaw)
        self._y += reading.vx * interval * math.sin(self._yaw)
        self._yaw += reading.wz * interval
        rigid = Rigid((self._x, self._y, 0.0), yaw_quaternion(self._yaw))
        link = to_transform(rigid, self.started + reading.stamp, "odom", "base_link")
        message = OdometryMessage(header=link.header, child_frame_id=link.child_frame_id)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.orientation = self._x, self._y, link.transform.rotation
        twist.linear.x, twist.angular.z = reading.vx, reading.wz
        self._odometry.publish(message)
        if self._tf:
            self._tf.publish(TFMessage(transforms=[link]))


class SimulatorNode(Node):
    def __init__(self) -> None:
        super().__init__("simulator_node")
        site = read_site(require_path(self, "site", "The site file, with anchors round a 20 x 12 m hall."))
        robot = read_robot(require_path(self, "robot", "The robot file of a wheeled robot with one tag."))
        port = require_path(self, "port", "A new path at which the tag's serial port appears.")
        duration = declare(self, "duration", 300.0, "Seconds after which the node ends.", limits=(1, 3600))
        if not site.anchors or robot.platform != "wheeled" or len(robot.tags) > 1:
            raise InputError("the demo needs a site with anchors, and a wheeled robot with at most one tag")
        if not all(re.fullmatch("[0-9A-F]{4}", name) for name in site.anchors):
            raise InputError("the demo's tag is a DWM1001, so the site's anchors need ids such as 0A41")
        recording = simulate(replace(_scenario(site), site=site, robot=robot, duration=duration))
        self._onboard = deque(one for one in recording.readings() if isinstance(one, Odometry | Pressure))
        if port.is_symlink() and not port.exists():
            port.unlink()  # Left by a run that was killed.
        with ExitStack() as stack:
            self._tag = stack.enter_context(Dwm1001Emulator(recording))
            port.symlink_to(self._tag.port)
            stack.callback(port.unlink, missing_ok=True)
            self._unplug = stack.pop_all().close
        self._base = Base(self, self._tag.started)
        self._barometer = self.create_publisher(FluidPressure, "pressure", 50)
        gives_time = self.get_parameter("use_sim_time").value
        self._times = self.create_publisher(ClockMessage, "/clock", 1) if gives_time else None
        self.create_timer(PERIOD, self._drive, clock=Clock())

    def destroy_node(self) -> None:
        self._unplug()
        super().destroy_node()

    def _drive(self) -> None:
        now = time.time()
        if self._times:
            self._times.publish(ClockMessage(clock=to_time(now)))
        while self._onboard and (stamp := self._tag.started + self._onboard[0].stamp) <= now:
            if isinstance(reading := self._onboard.popleft(), Odometry):
                self._base.roll(reading)
            else:
                message = FluidPressure(fluid_pressure=reading.pressure)
                message.header.stamp = to_time(stamp)
                self._barometer.publish(message)
        if not self._onboard:
            signal.raise_signal(signal.SIGTERM)


def _scenario(site: Site) -> Scenario:
    """Where floors have elevations, a lift goes between the lowest two."""
    if not (elevations := sorted(Levels(site).listed.values())) or not isinstance(LIFT.route, LiftRide):
        return DWM1001
    return replace(
        DWM1001, route=replace(LIFT.route, elevations=tuple(elevations[:2])), barometer=LIFT.barometer
    )


def main() -> int:
    return run(SimulatorNode)
