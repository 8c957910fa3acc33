"""Subscribes to readings, and passes on those that are on the node's clock."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

from indoor_loc.measurements import Measurement, PoseHint
from indoor_loc.recordings.messages import cdr
from indoor_loc.recordings.messages.clouds import MalformedCloud
from indoor_loc.recordings.messages.standard import UnusableMessage
from indoor_loc.ros.diagnostics import COMPLAINT_LIFE, OK, WARN, Finding
from indoor_loc.ros.polling import STREAM, subscribe
from indoor_loc.ros.stamps import is_simulated, now
from indoor_loc.ros.stray_topics import StrayTopics
from indoor_loc.ros.time_limits import MAX_LEAD, MAX_SKEW, MAX_STEP_BACK

MAX_PER_INSTANT = 20_000
"""Readings taken from one topic while the clock stands still, during which the estimator only queues."""
SILENT_AFTER = 3.0
SCANS_SILENT_AFTER = 15.0
NEVER = math.inf
"""The timeout of a topic on which silence is no fault."""
JUMP_TIME = 0.5
"""Seconds of real time for which readings and /clock may be on different sides of a jump."""
SEARCH_PERIOD = 5.0

COMMANDS = QoSProfile(depth=5)


@dataclass
class _Topic:
    name: str
    kind: type
    silent_after: float
    if_misnamed: bytes | None
    messages: int = 0
    refused: int = 0
    unstamped: bool = False
    heard: float = 0.0
    at_this_instant: int = 0
    complaint: str = ""
    complained: float = -math.inf
    off_clock_since: float = math.inf
    strays: tuple[str, ...] = ()

    def complain(self, complaint: str) -> None:
        self.complaint, self.complained = complaint, time.monotonic()

    def refuse(self, reason: str) -> None:
        self.refused += 1
        self.complain(f"Dropping messages on {self.name}: {reason}")

    def about_strays(self) -> Finding:
        names = ", ".join(self.strays[:5])
        words = f"Nothing publishes {self.name}, but its type is on {names}. If that is meant, remap to it"
        return Finding(f"topic {self.name}", self.if_misnamed or OK, words)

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
        self._first_time, self._jumped = 0.0, -math.inf
        self._next_search = time.monotonic() + SILENT_AFTER

    def subscribe(
        self,
        kind: type,
        name: str,
        convert: Callable[[Any], Iterable[Measurement]],
        silent_after: float = SILENT_AFTER,
        qos: QoSProfile = STREAM,
        if_misnamed: bytes | None = None,
    ) -> None:
        """`if_misnamed` is the level at which to report that only other topics carry this type."""
        topic = _Topic(self._node.resolve_topic_name(name), kind, silent_after, if_misnamed)
        self._topics.append(topic)
        subscribe(
            self._node, kind, name, partial(self._receive, topic, convert), qos, kind.__name__ in cdr.DECODERS
        )

    def after_jump(self) -> None:
        """What the clock has skipped was no silence, and no fault of the stamps."""
        self._jumped = time.monotonic()
        for topic in self._topics:
            topic.heard, topic.complained, topic.off_clock_since = now(self._node), -math.inf, math.inf

    def findings(self) -> Iterator[Finding]:
        """One for each topic that has ever spoken, or that may have the wrong name."""
        present = now(self._node)
        self._first_time = self._first_time or present
        # A bag that is paused, or not yet playing, has no drivers to ask after.
        is_due = not is_simulated(self._node) or abs(present - self._first_time) > SILENT_AFTER
        if is_due and not any(topic.messages for topic in self._topics):
            where = self._node.get_namespace()
            yield Finding(
                "topics", WARN, f"Nothing has come on any topic. Are the drivers running in {where}?"
            )
        if time.monotonic() >= self._next_search:
            self._next_search = time.monotonic() + SEARCH_PERIOD
            self._search_for_strays()
        for topic in self._topics:
            if topic.messages:
                yield topic.finding(present)
            elif topic.strays:
                yield topic.about_strays()

    def _search_for_strays(self) -> None:
        graph = StrayTopics(self._node)
        for topic in (each for each in self._topics if each.if_misnamed and not each.messages):
            known, topic.strays = topic.strays, graph.instead_of(topic.name, topic.kind)
            if topic.strays and not known and topic.if_misnamed == OK:  # Diagnostics log only problems.
                self._node.get_logger().info(topic.about_strays().message)

    def _receive(
        self, topic: _Topic, convert: Callable[[Any], Iterable[Measurement]], message: Any, received: float
    ) -> None:
        if received != topic.heard:
            topic.heard, topic.at_this_instant = received, 0
        topic.messages += 1
        try:
            if isinstance(message, bytes):
                message = cdr.decode(topic.kind.__name__, message)
            for reading in convert(message):
                topic.unstamped = reading.stamp == 0
                if topic.unstamped:
                    # Hints that come within one tick of /clock are no duplicates, and the last one counts.
                    order = 1e-6 * topic.at_this_instant * isinstance(reading, PoseHint)
                    reading = replace(reading, stamp=received + order)
                if self._straddles_a_jump(topic, reading.stamp - received):
                    topic.refused += 1
                    continue
                if complaint := _clock_complaint(reading.stamp, received, topic.at_this_instant):
                    topic.refuse(complaint)
                    continue
                if (lead := reading.stamp - received) > MAX_LEAD:
                    reading = self._from_the_future(topic, reading, lead)
                topic.at_this_instant += 1
                self._deliver(reading, message)
        except (MalformedCloud, UnusableMessage) as error:
            topic.refuse(f"a message is unusable, as {error}")

    def _straddles_a_jump(self, topic: _Topic, lead: float) -> bool:
        """Whether a reading is off the clock only because one of the two has jumped before the other."""
        if -MAX_STEP_BACK <= lead <= MAX_LEAD:
            topic.off_clock_since = math.inf
            return False
        topic.off_clock_since = min(topic.off_clock_since, time.monotonic())
        is_new = time.monotonic() - topic.off_clock_since < JUMP_TIME
        has_just_jumped = time.monotonic() - self._jumped < JUMP_TIME
        return has_just_jumped or (is_new and abs(lead) > MAX_SKEW and is_simulated(self._node))

    def _from_the_future(self, topic: _Topic, reading: Measurement, lead: float) -> Measurement:
        # A simulated clock may only be behind with its news, and then the stamp is right.
        simulated = is_simulated(self._node)
        if simulated and time.monotonic() - topic.off_clock_since < JUMP_TIME:
            return reading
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
