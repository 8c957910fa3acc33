"""Subscriptions that are emptied in batches, since waking for each message costs more than fusing it."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from indoor_loc.recordings.messages.standard import NANOSECONDS
from indoor_loc.ros.stamps import is_simulated, now
from indoor_loc.ros.time_limits import MAX_SKEW

# A best-effort subscription matches both kinds of publisher.
STREAM = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)

Receiver = Callable[[Any, float], None]
"""Takes a message, and the time on the node's clock at which it came."""


class PollingNode(Node):
    """Call `poll` often enough for the queues' depth."""

    def __init__(self, name: str) -> None:
        self._polled: dict[Any, Receiver] = {}
        self._last_poll = time.monotonic()
        super().__init__(name)

    # Executors learn what to wait for from these two.
    @property
    def subscriptions(self) -> Iterator[Any]:
        return (each for each in super().subscriptions if each not in self._polled)

    @property
    def waitables(self) -> Iterator[Any]:
        """A polled subscription's only event is an incompatible publisher, and STREAM has none."""
        unused = {handler for each in self._polled for handler in each.event_handlers}
        return (each for each in super().waitables if each not in unused)

    def poll(self) -> None:
        earlier, self._last_poll = self._last_poll, time.monotonic()
        for subscription, receive in self._polled.items():
            if batch := _take_all(subscription):
                noted = [info["received_timestamp"] / NANOSECONDS for _, info in batch]
                times = arrivals(noted, now(self), self._last_poll - earlier)
                for (message, _), arrival in zip(batch, times, strict=True):
                    receive(message, arrival)

    def add_polled(self, subscription: Any, receive: Receiver) -> None:
        self._polled[subscription] = receive


def subscribe(node: Node, kind: type, name: str, receive: Receiver, qos: QoSProfile, raw: bool) -> None:
    """A simulated clock may run at any pace and dates no arrival, so under one nothing is polled."""
    subscription = node.create_subscription(kind, name, lambda one: receive(one, now(node)), qos, raw=raw)
    if isinstance(node, PollingNode) and qos is STREAM and not is_simulated(node):
        node.add_polled(subscription, receive)


def arrivals(noted: Sequence[float], present: float, period: float) -> list[float]:
    """The times that the middleware has noted, or else times spread over the period since the last poll.

    Some middleware, such as Humble's Cyclone DDS, notes none. And the clock may have jumped since.
    """
    return [
        one if 0 <= present - one < MAX_SKEW else present - period * (1 - (place + 0.5) / len(noted))
        for place, one in enumerate(noted)
    ]


def _take_all(subscription: Any) -> list[tuple[Any, dict[str, int]]]:
    """As rclpy's executors take them. It stops at a queue's worth, so that a flood cannot stop the poses."""
    batch: list[Any] = []
    with (handle := subscription.handle):
        while len(batch) < STREAM.depth and (
            taken := handle.take_message(subscription.msg_type, subscription.raw)
        ):
            batch.append(taken)
    return batch
