"""`indoor-loc probe PORT`: is the device working, and what does it hear?"""

import argparse
import math
import shlex
import shutil
import sys
import threading
import time
from contextlib import suppress

from indoor_loc.devices.catalogue import DEVICES
from indoor_loc.devices.epoch import Epoch
from indoor_loc.devices.link import Link
from indoor_loc.devices.ports import FORMS, Port
from indoor_loc.devices.recognition import Attempt, recognise
from indoor_loc.devices.tally import Row, Tally
from indoor_loc.errors import InputError

REDRAW = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", metavar="PORT", help=FORMS)
    parser.add_argument("--device", choices=DEVICES, help="skip recognition")
    parser.add_argument("--baud", type=int, help="try this baud rate only")
    parser.add_argument(
        "--commands", default="", help="commands that make the device range, separated by ';'; needs --device"
    )
    parser.add_argument(
        "--seconds", type=float, help="stop after this long (default: Ctrl-C on a terminal, otherwise 5)"
    )


def run(arguments: argparse.Namespace) -> int:
    seconds = arguments.seconds
    if seconds is None:
        seconds = math.inf if sys.stdout.isatty() else 5.0
    if not seconds > 0:
        raise InputError(f"--seconds must be positive, not {seconds}")
    if arguments.commands and not (arguments.device and DEVICES[arguments.device].takes_commands):
        raise InputError("--commands needs a --device that takes commands")
    name, port = _identify(arguments)
    print(f"{name} on {port.text}" + (f" at {port.baud} baud" if port.kind == "serial" else ""))
    tally = _watch(name, port, arguments.commands, seconds)
    if not tally.rows(time.monotonic()):
        return 1
    _suggest(name, port, arguments.commands, tally)
    return 0


def _identify(arguments: argparse.Namespace) -> tuple[str, Port]:
    usual = DEVICES[arguments.device].baud if arguments.device else Port.baud
    port = Port(arguments.port, usual if arguments.baud is None else arguments.baud)
    return (arguments.device, port) if arguments.device else recognise(port, arguments.baud, _announce)


def _announce(attempt: Attempt) -> None:
    action = f"asking for a {attempt.greeting}" if attempt.greeting else "listening"
    where = f"at {attempt.port.baud} baud" if attempt.port.kind == "serial" else f"to {attempt.port.text}"
    print(f"{action} {where} ...", file=sys.stderr)


def _watch(name: str, port: Port, commands: str, seconds: float) -> Tally:
    tally, lock, device = Tally(), threading.Lock(), DEVICES[name]

    def count(epoch: Epoch, arrival: float) -> None:
        with lock:
            tally.add(epoch, arrival)

    def view() -> list[str]:
        with lock:
            return [*_table(tally.rows(time.monotonic())), link.status.message]

    link = Link(port, device.new_parser, count, new_handshake=lambda: device.handshake(commands))
    deadline, erase = time.monotonic() + seconds, ""
    link.start()
    try:
        with suppress(KeyboardInterrupt):
            while link.status.state != "ended" and time.monotonic() < deadline:
                if sys.stdout.isatty():
                    erase = _redraw(erase, [*view(), "Ctrl-C to finish"])
                time.sleep(REDRAW)
    finally:
        link.stop()
    print(erase + "\n".join(view()))
    return tally


def _redraw(erase: str, lines: list[str]) -> str:
    """Returns what erases the drawing. Lines are cropped, since wrapped or scrolled ones cannot be erased."""
    width, height = shutil.get_terminal_size()
    shown = [line[: width - 1] for line in lines[: max(1, height - 1)]]
    print(erase + "\n".join(shown), flush=True)
    return f"\r\x1b[{len(shown)}A\x1b[J"


def _table(rows: list[Row]) -> list[str]:
    if not rows:
        return ["no ranges yet"]
    cells = [("anchor", "tag", "range m", "noise m", "rate Hz", "RSSI dBm", "age s")]
    cells += [
        (
            row.anchor,
            row.tag or "-",
            f"{row.metres:.3f}",
            "-" if row.spread is None else f"{row.spread:.3f}",
            f"{row.rate:.1f}",
            "-" if row.rssi is None else f"{row.rssi:.1f}",
            f"{row.age:.1f}",
        )
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in cells]


def _suggest(name: str, port: Port, commands: str, tally: Tally) -> None:
    if positions := tally.surveyed_positions():
        print("\nThe anchors report these positions. Check them, then save them as site.yaml:\n\nanchors:")
        for anchor, position in positions.items():
            print(f'  "{anchor}": {{position: {list(position)}}}')
    settings = [f"device:={name}", f"port:={port.text}"]
    if port.kind == "serial" and port.baud != DEVICES[name].baud:
        settings.append(f"baud:={port.baud}")
    if commands:
        settings.append(f"commands:={commands}")
    options = " ".join(f"-p {shlex.quote(setting)}" for setting in settings)
    print(f"\nTo publish these readings:\n\nros2 run indoor_loc ranging_node --ros-args {options}")
