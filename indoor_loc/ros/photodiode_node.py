"""Publishes the signal strength of each lamp at a photodiode, one message an epoch."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sensor_msgs.msg import PointCloud2

from indoor_loc.devices import ports
from indoor_loc.devices.clock import DeviceClock
from indoor_loc.devices.photodiode.demodulator import Sampling
from indoor_loc.devices.photodiode.ready import LightEpoch, ReadyLevels
from indoor_loc.devices.photodiode.receivers import FORMATS, RawSamples, Receiver
from indoor_loc.devices.photodiode.samples import UNBOUNDED
from indoor_loc.errors import InputError
from indoor_loc.measurements import Light
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site
from indoor_loc.ros.diagnostics import OK, WARN, Finding
from indoor_loc.ros.driver import DriverNode
from indoor_loc.ros.parameters import declare, declare_path, require_path
from indoor_loc.ros.readings import to_cloud
from indoor_loc.ros.runner import run

QUEUE_DEPTH = 100
BITS_PER_BYTE = 10
"""On a serial line, with the start and stop bits."""


class PhotodiodeNode(DriverNode):
    def __init__(self) -> None:
        super().__init__("photodiode_node")
        self._receiver = self._declare_receiver()
        self._port = self._declare_port()
        self._frame = declare(self, "frame_id", "", "The photodiode's frame, for a mount from static TF.")
        self._latest: list[Light] = []
        self._new_parser()  # So that a plan that cannot work is refused now, and not on connecting.
        self._light = self.create_publisher(PointCloud2, "light", QUEUE_DEPTH)
        self.connect(
            self._port,
            self._new_parser,
            self._publish,
            subscribed=lambda: self._light.get_subscription_count() > 0,
        )

    def examine(self) -> Iterator[Finding]:
        yield from super().examine()
        parser, readings = self._parser, self._latest
        values: dict[str, object] = {"garbled values": parser.faults}
        if isinstance(parser, RawSamples):
            warnings = parser.demodulator.warnings
            yield Finding("plan", WARN if warnings else OK, "; ".join(warnings) or "the lamps are well apart")
            values["epochs a second"] = f"{parser.demodulator.rate:.3g}"
            values["clock error (ppm)"] = round(parser.demodulator.clock_error * 1e6)
        lamps = [reading for reading in readings if reading.luminaire in self._receiver.luminaires]
        if seen := [reading for reading in lamps if not reading.weak]:
            if any(reading.saturated for reading in seen):
                yield Finding("light", WARN, "saturated; lower the gain, or shade the photodiode", values)
            else:
                yield Finding("light", OK, f"{len(seen)} of {len(lamps)} lamps in view", values)
        elif readings:
            yield Finding("light", WARN, "no lamp in view; check format, sample_rate and the site", values)

    def _declare_receiver(self) -> Receiver:
        site = require_path(self, "site", "The site file, which lists the luminaires.")
        robot = declare_path(self, "robot", "The robot file, for the photodiode's floor.")
        form = declare(self, "format", "text", "What the receiver sends.", choices=FORMATS)
        dark = declare(self, "adc_dark", 0.0, "The ADC's limit on the dark side.")
        bright = declare(self, "adc_bright", 0.0, "Its other limit. Both at 0 stand for the format's limits.")
        sampling = Sampling(
            declare(
                self, "sample_rate", 48000.0, "Samples a second. A WAV file states its own.", limits=(1, 1e8)
            ),
            declare(self, "rate", 20.0, "Epochs a second, at most.", limits=(0.01, 1000)),
            declare(
                self,
                "slot_duration",
                0.001,
                "Seconds for which each lamp is lit, if they take turns.",
                limits=(1e-6, 10),
            ),
            UNBOUNDED if dark == bright else (dark, bright),
        )
        floor = read_robot(robot).photodiode.floor if robot else 0.0
        return Receiver(form, read_site(site).luminaires, sampling, floor)

    def _declare_port(self) -> ports.Port:
        port = ports.Port(
            declare(self, "port", "/dev/ttyACM0", f"Where the receiver is: {ports.FORMS}."),
            declare(self, "baud", 115200, "Serial speed.", limits=(1, 12_000_000)),
        )
        if port.kind == "file" and self._receiver.format != "rss":
            self._receiver, pace = self._receiver.for_file(Path(port.text.removeprefix("file:")))
            return replace(port, baud=round(pace * BITS_PER_BYTE))
        if self._receiver.format == "wav":
            raise InputError(f"format wav needs a file, which port {port.text} is not; a stream can be int16")
        return port

    def _new_parser(self) -> RawSamples | ReadyLevels:
        self._parser, self._adc_clock = self._receiver.parser(), DeviceClock()
        return self._parser

    def _publish(self, epoch: LightEpoch, arrival: float) -> None:
        measured = arrival
        if epoch.completed is not None:
            # A file has no clock of its own: it plays a little slowly on a busy machine.
            if self._port.kind != "file":
                measured = self._adc_clock.to_host(epoch.completed, arrival)
            measured -= epoch.completed - epoch.readings[0].stamp
        stamp = self.ros_time(measured)
        self._light.publish(
            to_cloud([replace(reading, stamp=stamp) for reading in epoch.readings], self._frame)
        )
        self._latest = epoch.readings


def main() -> int:
    return run(PhotodiodeNode)
