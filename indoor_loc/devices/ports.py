"""The `port` text that users type, and what to tell them when it cannot be opened."""

import errno
import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from indoor_loc.devices import transports
from indoor_loc.errors import InputError

FORMS = (
    "/dev/ttyACM0, tcp://HOST:PORT, tcp-listen://[HOST]:PORT, udp://[HOST]:PORT, exec:COMMAND or file:PATH"
)
LOOPBACK = "127.0.0.1"

_SOCKETS = {"tcp": transports.TcpClient, "tcp-listen": transports.TcpListener, "udp": transports.UdpListener}
_BUSY = "busy; close the other program that has it open"
_SERIAL_ADVICE = {
    errno.ENOENT: "not found; plug the device in, and look for its name in /dev/serial/by-id",
    errno.EACCES: "permission denied; join the port's group (usually dialout) and log in again",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.ENODEV: "unplugged; check the cable",
    errno.EIO: "unplugged; check the cable",
}


@dataclass(frozen=True)
class Port:
    """Where a device is. Raises InputError if `text` can never be opened."""

    text: str
    baud: int = 115200

    def __post_init__(self) -> None:
        if self.baud <= 0:
            raise InputError(f"baud must be positive, not {self.baud}")
        try:
            if "\0" in self.text or not self.text:
                raise ValueError
            if self.kind in _SOCKETS:
                self._address()
            elif (self.kind == "exec" and not self._words()) or (
                self.kind == "serial" and "://" in self.text
            ):
                raise ValueError
        except ValueError:
            raise InputError(f"port {self.text!r} is not understood; write {FORMS}") from None

    @property
    def kind(self) -> str:
        """serial, tcp, tcp-listen, udp, exec or file."""
        scheme, colon, _ = self.text.partition(":")
        if colon and scheme in (*_SOCKETS, "exec", "file"):
            return scheme
        return "file" if os.path.isfile(self.text) else "serial"

    def open(self) -> transports.Transport:
        kind = self.kind
        if kind in _SOCKETS:
            return _SOCKETS[kind](*self._address())
        if kind == "exec":
            return transports.ChildProcess(self._words())
        if kind == "file":
            return transports.CaptureFile(Path(self.text.removeprefix("file:")), self.baud)
        return transports.SerialPort(self.text, self.baud)

    def explain(self, error: OSError) -> str:
        """One line that names the port, the trouble and, where known, the cure."""
        advice = _SERIAL_ADVICE.get(error.errno or 0) if self.kind == "serial" else None
        return f"{self.text}: {advice or error.strerror or error}"

    def _address(self) -> tuple[str, int]:
        url = urlsplit(self.text)
        if not url.port or (self.kind == "tcp" and not url.hostname):
            raise ValueError
        return (url.hostname or LOOPBACK).encode("idna").decode(), url.port

    def _words(self) -> list[str]:
        return shlex.split(self.text.removeprefix("exec:"))
