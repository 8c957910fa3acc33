"""Notices when a node's clock jumps, as when a bag loops or the system's time is set."""

import math
import time
from collections.abc import Iterator

from rclpy.node import Node

from indoor_loc.ros.diagnostics import COMPLAINT_LIFE, WARN, Finding
from indoor_loc.ros.stamps import now
from indoor_loc.ros.time_limits import MAX_STEP_BACK


class ClockWatch:
    def __init__(self, node: Node, max_step_forward: float = math.inf) -> None:
        self.time = 0.0
        """The clock's time when it was last read."""
        self._node, self._max_step_forward = node, max_step_forward
        self._jump, self._jumped = 0.0, -math.inf

    def has_jumped(self) -> bool:
        """Whether the clock has jumped since it was last read."""
        previous, self.time = self.time, now(self._node)
        if not previous or -MAX_STEP_BACK <= self.time - previous <= self._max_step_forward:
            return False
        self._jump, self._jumped = self.time - previous, time.monotonic()
        return True

    def findings(self) -> Iterator[Finding]:
        if now(self._node) == 0:
            yield Finding("clock", WARN, "use_sim_time is set, but nothing has come on /clock")
        elif time.monotonic() - self._jumped < COMPLAINT_LIFE:
            yield Finding("clock", WARN, f"The clock jumped by {self._jump:+.1f} s: starting afresh")
