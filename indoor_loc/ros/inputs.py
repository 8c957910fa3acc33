"""Subscribes to readings, and passes on those that are on the node's clock."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from indoor_loc.measurements import Measurement
from indoor_loc.recordings.messages.clouds import MalformedCloud
from indoor_loc.recordings.messages.standard import UnusableMessage
from indoor_loc.ros.diagnostics import COMPLAINT_LIFE, OK, WARN, Finding
from indoor_loc.ros.stamps import now
from indoor_loc.ros.time_limits import MAX_LEAD, MAX_SKEW

MAX_PER_INSTANT = 20_000
"""Readings taken from one topic while the clock stands still, during which the estimator only queues."""
SILENT_AFTER = 3.0
SCANS_SILENT_AFTER = 15.0
NEVER = math.inf
"""The timeout of a topic on which silence is no fault."""

# A best-effort subscription matches both kinds of publisher.
STREAM = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
COMMANDS = QoSProfile(depth=5)


@dataclass
class _Topic:
    name: str
    silent_after: float
    messages: int = 0
    refused: int = 0
    unstamped: bool = False
    heard: float = 0.0
    at_this_instant: int = 0
    complaint: str = ""
    complained: float = -math.inf

    def complain(self, complaint: str) -> None:
        self.complaint, self.complained = complaint, time.monotonic()

    def refuse(self, reason: str) -> None:
        self.refused += 1
        self.complain(f"Dropping messages on {self.name}: {reason}")

    def finding(self, now: float) -> Finding:
        level, quiet = OK, abs(now - self.heard)
        message = "Received without stamps, so timed on arrival" if self.unstamped else "Received"
        if time.monotonic() - self.complained < COMPLAINT_LIFE:
            level, message = WARN, self.complaint
        elif quiet > self.silent_after:
            level, message = WARN, f"{self.name} has been silent for {quiet:.0f} s. Check its driver"
        values = {"messages": self.messages, "refused": self.refused}
        return Finding(f"topic {self.name}", level, message, values)


class Inputs:
    def __init__(self, node: Node, deliver: Callable[[Measurement, Any], None]) -> None:
        """`deliver` gets each reading with the message that it came in."""
        self._node, self._deliver = node, deliver
        self._topics: list[_Topic] = []

    def subscribe(
        self,
        kind: type,
        name: str,
        convert: Callable[[Any], Iterable[Measurement]],
        silent_after: float = SILENT_AFTER,
        qos: QoSProfile = STREAM,
    ) -> None:
        topic = _Topic(self._node.resolve_topic_name(name), silent_after)
        self._topics.append(topic)
        self._node.create_subscription(
            kind, name, lambda message: self._receive(topic, convert, message), qos
        )

    def findings(self) -> Iterator[Finding]:
        """One for each topic that has ever spoken."""
        if not any(topic.messages for topic in self._topics):
            where = self._node.get_namespace()
            yield Finding(
                "topics", WARN, f"Nothing has come on any topic. Are the drivers running in {where}?"
            )
        yield from (topic.finding(now(self._node)) for topic in self._topics if topic.messages)

    def _receive(self, topic: _Topic, convert: Callable[[Any], Iterable[Measurement]], message: Any) -> None:
        received = now(self._node)
        if received != topic.heard:
            topic.heard, topic.at_this_instant = received, 0
        topic.messages += 1
        try:
            for reading in convert(message):
                topic.unstamped = reading.stamp == 0
                if topic.unstamped:
                    reading = replace(reading, stamp=received)
                if complaint := _clock_complaint(reading.stamp, received, topic.at_this_instant):
                    topic.refuse(complaint)
                    continue
                if (lead := reading.stamp - received) > MAX_LEAD:
                    reading = self._from_the_future(topic, reading, lead)
                topic.at_this_instant += 1
                self._deliver(reading, message)
        except (MalformedCloud, UnusableMessage) as error:
            topic.refuse(f"a message is unusable, as {error}")

    def _from_the_future(self, topic: _Topic, reading: Measurement, lead: float) -> Measurement:
        # A simulated clock may only be behind with its news, and then the stamp is right.
        simulated = self._node.get_parameter("use_sim_time").value
        topic.complain(
            f"Stamps on {topic.name} are {lead:.1f} s ahead of this node's clock, so "
            f"{'the pose lags' if simulated else 'they are timed on arrival'}. Synchronise the machines"
        )
        return reading if simulated else replace(reading, stamp=topic.heard)


def _clock_complaint(stamp: float, received: float, at_this_instant: int) -> str | None:
    if received == 0 or at_this_instant >= MAX_PER_INSTANT:
        return "use_sim_time is set, but /clock is not running"
    if abs(skew := stamp - received) <= MAX_SKEW:
        return None
    return (
        f"its stamps are from another clock, {abs(skew):.1f} s {'ahead of' if skew > 0 else 'behind'} this "
        "node's. Synchronise the machines, or set use_sim_time for a bag or a simulator"
    )
