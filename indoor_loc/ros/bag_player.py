"""The command that plays a bag for fusion_node and, run as a program, the cue that sets it going.

The player starts paused. With --delay it would run /clock during the wait, and then turn it back.
"""

import math
import signal
import sys
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from indoor_loc.errors import InputError
from indoor_loc.ros.launch_settings import Given, flag
from indoor_loc.ros.runner import run

RESULTS = "pose", "odometry", "fused_fix", "localised", "floor", "tf"
OUTPUTS = *RESULTS, "markers", "robot_markers", "floor_plan"
CONNECTING_TIME = 1.0


def bag_of(given: Given) -> Path:
    if not (bag := Path(given["bag"]).expanduser()).exists():
        raise InputError(f"bag: there is no {bag}")
    return bag.absolute()


def recorded_topics(bag: Path) -> list[str]:
    """Those with messages."""
    from rosbag2_py import Info

    try:
        topics = Info().read_metadata(str(bag), "").topics_with_message_count
    except RuntimeError as error:
        raise InputError(f"bag: rosbag2 cannot open {bag}: {error}") from None
    return [topic.topic_metadata.name for topic in topics if topic.message_count]


def play_command(given: Given, recorded: Collection[str]) -> list[str]:
    command = ["ros2", "bag", "play", str(bag_of(given)), "--start-paused", "--rate", str(_rate(given))]
    # A simulator's stamps follow the bag's own /clock, and not the time of recording.
    command += [] if "/clock" in recorded else ["--clock", "100"]
    command += ["--loop"] if flag(given, "loop") else []
    # What was worked out during the recording must not mix with what is worked out now.
    prefix = f"/{given['namespace'].strip('/')}".rstrip("/")
    topics = ["/diagnostics", *(f"{prefix}/{name}" for name in OUTPUTS)]
    return [*command, "--remap", *(f"{topic}:=/recorded{topic}" for topic in topics)]


def _rate(given: Given) -> float:
    try:
        if 0 < (rate := float(given["rate"])) < math.inf:
            return rate
    except ValueError:
        pass
    raise InputError(f"rate must be a number above 0, not {given['rate']!r}")


class Cue(Node):
    """Resumes the player once it and fusion_node are both up, and ends."""

    def __init__(self) -> None:
        from rosbag2_interfaces.srv import Resume

        super().__init__("bag_cue")
        self._player: Any = self.create_client(Resume, "rosbag2_player/resume")
        self._request, self._due = Resume.Request(), math.inf
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 10)
        self.create_timer(0.1, self._resume, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _hear(self, message: Any) -> None:
        is_up = any(status.name.endswith("fusion_node: pose") for status in message.status)
        if is_up and self._player.service_is_ready():
            self._due = min(self._due, time.monotonic() + CONNECTING_TIME)

    def _resume(self) -> None:
        if time.monotonic() >= self._due:
            self._due = math.inf  # Until the next diagnostics, should this call be lost.
            answer = self._player.call_async(self._request)
            answer.add_done_callback(lambda _: signal.raise_signal(signal.SIGTERM))


if __name__ == "__main__":
    sys.exit(run(Cue))
