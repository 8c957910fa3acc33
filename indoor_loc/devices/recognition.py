"""Finds out which ranging device is on a port, and at what baud rate."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

from indoor_loc.devices.catalogue import DEVICES
from indoor_loc.devices.link import POLL
from indoor_loc.devices.ports import Port
from indoor_loc.devices.transports import EndOfStream
from indoor_loc.errors import InputError

BAUD_RATES = (115200, 921600, 460800, 230400, 1000000, 57600)


class Attempt(NamedTuple):
    port: Port
    seconds: float
    greeting: str | None = None
    """The device whose handshake is spoken. With None, nothing is sent."""


def attempts(port: Port, baud: int | None) -> Iterator[Attempt]:
    """Listening comes first: a device that already reports is never written to."""
    usual = replace(port, baud=baud or BAUD_RATES[0])
    if port.kind != "serial":
        yield Attempt(usual, 30.0)
        return
    yield Attempt(usual, 2.0)
    if baud is None:
        yield from (Attempt(replace(port, baud=rate), 1.1) for rate in BAUD_RATES[1:])
    yield Attempt(usual, 5.0, "dwm1001")
    yield Attempt(usual, 3.0, "mauwb")
    yield Attempt(usual, 18.0, "dwm1001")  # A resting tag, which the first `lec` may have switched off.


def recognise(port: Port, baud: int | None, announce: Callable[[Attempt], None]) -> tuple[str, Port]:
    """The device's name, and the port at the baud rate that worked."""
    heard = b""
    for attempt in attempts(port, baud):
        announce(attempt)
        parsers = {name: device.new_parser() for name, device in DEVICES.items()}
        handshake = DEVICES[attempt.greeting].handshake() if attempt.greeting else None
        deadline = time.monotonic() + attempt.seconds
        try:
            with closing(attempt.port.open()) as transport, suppress(EndOfStream):
                while (now := time.monotonic()) < deadline:
                    data = transport.read(POLL)
                    heard += data[: max(0, 60 - len(heard))]
                    for name, parser in parsers.items():
                        if parser.feed(data):
                            return name, attempt.port
                    if handshake and (command := handshake.step(now, data, heard=False)):
                        transport.write(command)
        except OSError as error:
            raise InputError(port.explain(error)) from error
    what = f"it sent {heard!r}" if heard else "it sent nothing"
    raise InputError(
        f"{port.text}: no known device; {what}. Check that it is ranging and has anchors in reach"
    )
