"""Publishes what a UWB or Wi-Fi RTT device measures, one message an epoch."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from sensor_msgs.msg import PointCloud2

from indoor_loc.devices.catalogue import DEVICES
from indoor_loc.devices.clock import DeviceClock
from indoor_loc.devices.epoch import Epoch
from indoor_loc.devices.link import QUIET
from indoor_loc.devices.ports import FORMS, Port
from indoor_loc.errors import InputError
from indoor_loc.ros.diagnostics import OK, WARN, Finding
from indoor_loc.ros.driver import DriverNode
from indoor_loc.ros.parameters import declare
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.runner import run

QUEUE_DEPTH = 100
MOST_CLOCKS = 64


class RangingNode(DriverNode):
    def __init__(self) -> None:
        super().__init__("ranging_node")
        name = declare(self, "device", "dwm1001", "The kind of device on the port.", choices=DEVICES)
        port = declare(self, "port", "/dev/ttyACM0", f"Where the device is: {FORMS}.")
        device = DEVICES[name]
        baud = declare(self, "baud", 0, "Serial speed; 0 for the device's usual one.", limits=(0, 12_000_000))
        commands = declare(self, "commands", "", "Commands that make the device range, separated by ';'.")
        self._tag = declare(self, "tag", "", "Publish this tag only, and give its id to unnamed readings.")
        if commands and not device.takes_commands:
            raise InputError(f"parameter commands does not apply to device {name}")

        self._ranges = self.create_publisher(PointCloud2, "ranges", QUEUE_DEPTH)
        self._tdoa = self.create_publisher(PointCloud2, "tdoa", QUEUE_DEPTH)
        # Tags that share a port, such as phones, do not share a clock.
        self._clock_of = lru_cache(MOST_CLOCKS)(lambda _tag: DeviceClock())
        self._last_published = time.monotonic()
        self._link = self.connect(
            Port(port, baud or device.baud),
            device.new_parser,
            self._publish,
            lambda: device.handshake(commands),
            subscribed=lambda: (
                self._ranges.get_subscription_count() + self._tdoa.get_subscription_count() > 0
            ),
        )

    def examine(self) -> Iterator[Finding]:
        yield from super().examine()
        if self._link.status.state != "receiving":
            return
        if time.monotonic() - self._last_published < QUIET:
            yield Finding("anchors", OK, "in reach")
        else:
            whose = f" from tag {self._tag}" if self._tag else ""
            yield Finding("anchors", WARN, f"the device reports, but has no ranges{whose}; check the anchors")

    def _publish(self, epoch: Epoch, arrival: float) -> None:
        tag = epoch.tag or self._tag or None
        if not (epoch.ranges or epoch.differences) or (self._tag and tag != self._tag):
            return
        measured = arrival
        if epoch.device_time is not None:
            measured = self._clock_of(tag).to_host(epoch.device_time, arrival)
        stamp = self.ros_time(measured)
        if epoch.ranges:
            self._ranges.publish(to_cloud([replace(r, stamp=stamp, tag=tag) for r in epoch.ranges]))
        if epoch.differences:
            self._tdoa.publish(to_cloud([replace(d, stamp=stamp, tag=tag) for d in epoch.differences]))
        self._last_published = arrival


def main() -> int:
    return run(RangingNode)
