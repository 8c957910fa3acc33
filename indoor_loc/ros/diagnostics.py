"""Publishes /diagnostics, and logs each problem when it appears."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
PERIOD = 1.0
COMPLAINT_LIFE = 5.0
"""Seconds for which a passing trouble is reported."""


@dataclass(frozen=True)
class Finding:
    name: str
    """What was looked at, such as "device". The node's name is put before it."""
    level: bytes
    message: str
    """In plain words: what is wrong, and what to do about it."""
    values: Mapping[str, object] = field(default_factory=dict)


class Diagnostics:
    """Calls `examine` once a second of real time, so that a stopped /clock can be reported too."""

    def __init__(self, node: Node, examine: Callable[[], Iterable[Finding]], hardware_id: str = "") -> None:
        self._node, self._examine, self._hardware_id = node, examine, hardware_id
        self._prefix = node.get_fully_qualified_name().lstrip("/")
        self._problems: dict[str, str] = {}
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish(self) -> None:
        findings = list(self._examine())
        known, self._problems = self._problems, {}
        for finding in (finding for finding in findings if finding.level != OK):
            # A figure that counts up makes no new problem.
            self._problems[finding.name] = gist = re.sub(r"\d+", "", finding.message)
            if known.get(finding.name) != gist:
                self._node.get_logger().warning(f"{finding.name}: {finding.message}")
        message = DiagnosticArray(status=[self._status(finding) for finding in findings])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _status(self, finding: Finding) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=finding.level,
            name=f"{self._prefix}: {finding.name}",
            message=finding.message,
            hardware_id=self._hardware_id or self._prefix,
            values=[KeyValue(key=key, value=str(value)) for key, value in finding.values.items()],
        )
