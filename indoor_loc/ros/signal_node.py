"""Publishes the strengths of Wi-Fi and BLE transmitters, one message a scan."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rclpy.clock import Clock
from sensor_msgs.msg import PointCloud2

from indoor_loc.devices.batches import LULL, Batcher
from indoor_loc.devices.clock import DeviceClock
from indoor_loc.devices.link import QUIET
from indoor_loc.devices.parsers.iw_scan import IwScanParser
from indoor_loc.devices.parsers.json_lines import JsonSignalsParser, SignalLine
from indoor_loc.devices.ports import FORMS, Port
from indoor_loc.measurements import Rssi
from indoor_loc.models.fingerprint.scans import Freshness
from indoor_loc.ros.diagnostics import OK, WARN, Finding
from indoor_loc.ros.driver import DriverNode
from indoor_loc.ros.parameters import declare
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.runner import run

QUEUE_DEPTH = 100


class SignalNode(DriverNode):
    def __init__(self) -> None:
        super().__init__("signal_node")
        device = declare(self, "device", "iw_scan", "What the port speaks.", choices=("iw_scan", "json"))
        text = declare(self, "port", "exec:iw dev wlan0 scan", f"Where the readings come from: {FORMS}.")
        port = Port(text, declare(self, "baud", 115200, "Serial speed.", limits=(1, 12_000_000)))
        self._tag = declare(self, "tag", "", "Leave out JSON lines that name another tag.")

        self._publisher = self.create_publisher(PointCloud2, "rssi", QUEUE_DEPTH)
        self._freshness, self._device_clock = Freshness(), DeviceClock()
        self._last_published, self._heard = time.monotonic(), 0
        if device == "json":
            self.connect(port, JsonSignalsParser, self._on_line, subscribed=self._is_subscribed)
        else:
            batcher = Batcher(self._publish)
            self.create_timer(LULL / 3, lambda: batcher.poll(time.monotonic()), clock=Clock())
            self.connect(port, IwScanParser, batcher.add, subscribed=self._is_subscribed)

    def examine(self) -> Iterator[Finding]:
        yield from super().examine()
        if self._links[0].status.state != "receiving":
            return
        if time.monotonic() - self._last_published < QUIET:
            yield Finding("transmitters", OK, "in reach", {"in the last message": self._heard})
        else:
            yield Finding("transmitters", WARN, "reports hold nothing new; check that the radio is scanning")

    def _is_subscribed(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def _on_line(self, line: SignalLine, arrival: float) -> None:
        if self._tag and line.tag not in (None, self._tag):
            return
        if line.device_time is not None:
            arrival = self._device_clock.to_host(line.device_time, arrival)
        self._publish(line.signals, arrival)

    def _publish(self, entries: Sequence[Rssi], measured: float) -> None:
        if usable := self._freshness.usable([replace(entry, stamp=measured) for entry in entries]):
            stamp = self.ros_time(measured)
            self._publisher.publish(to_cloud([replace(entry, stamp=stamp) for entry in usable]))
            self._last_published, self._heard = time.monotonic(), len(usable)


def main() -> int:
    return run(SignalNode)
