"""A DWM1001 tag on a pseudo-terminal, playing the ranges of a recording in real time."""

import contextlib
import itertools
import math
import os
import select
import threading
import time
import tty
from collections.abc import Iterator

from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording

RATE = 10.0
MAX_ANCHORS = 4
PROMPT = b"dwm> "
UNKNOWN_COMMAND = b"\x40\x01\x01"
CR = 0x0D


class Shell:
    """How the module answers what is typed at it. It boots in binary mode, with the stream off."""

    def __init__(self, streaming: bool = False) -> None:
        self.open = streaming
        self._lec = streaming
        self._last_return = -math.inf
        self._typed = b""
        self._previous = b""

    @property
    def streaming(self) -> bool:
        return self.open and self._lec

    def answer(self, data: bytes, now: float) -> bytes:
        reply, refused = b"", False
        for byte in data:
            if self.open:
                reply += self._type(byte)
            elif byte != CR:
                refused, self._last_return = True, -math.inf
            elif now - self._last_return <= 1.0:
                self.open, self._last_return = True, -math.inf
                reply += b"\r\nDWM1001 TWR Real Time Location System\r\n\r\n" + PROMPT
            else:
                self._last_return = now
        return (UNKNOWN_COMMAND if refused else b"") + reply

    def _type(self, byte: int) -> bytes:
        if byte != CR:
            self._typed = (self._typed + bytes([byte]))[-80:]
            return bytes([byte])
        # A bare return repeats the last command, and so toggles the stream.
        command = self._typed.strip() or self._previous
        self._typed, self._previous = b"", command
        if command == b"lec":
            self._lec = not self._lec
        elif command in (b"quit", b"reset"):
            self.open, self._previous = False, b""
            self._lec = self._lec and command == b"quit"
            return b"\r\n"
        return b"\r\n" + PROMPT


def lec_lines(recording: Recording) -> Iterator[tuple[float, bytes]]:
    """Each tenth of a second's shortest ranges as a line, with the time at which it is due."""
    ranges = (reading for reading in recording.readings() if isinstance(reading, Range))
    for tick, epoch in itertools.groupby(ranges, key=lambda reading: math.ceil(reading.stamp * RATE - 1e-6)):
        distances = {reading.anchor: max(reading.distance, 0.0) for reading in epoch}
        nearest = sorted(sorted(distances, key=distances.__getitem__)[:MAX_ANCHORS])
        fields = ["DIST", str(len(nearest))]
        for slot, anchor in enumerate(nearest):
            lengths = (*recording.site.anchors[anchor].position, distances[anchor])
            fields += [f"AN{slot}", anchor, *(f"{length:.2f}" for length in lengths)]
        yield tick / RATE, ",".join(fields).encode() + b"\r\n"


class Dwm1001Emulator:
    """Serves on `port` inside a `with` block. The recording's time 0 is the Unix time `started`.

    With `streaming`, the module is found as an earlier program left it: in the shell, with `lec` on.
    """

    def __init__(self, recording: Recording, streaming: bool = False) -> None:
        self.shell = Shell(streaming)
        self.finished = threading.Event()
        """Set once the last line has fallen due."""
        self._lines = lec_lines(recording)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> "Dwm1001Emulator":
        # Holding the far end open lets drivers come and go without a hang-up.
        self._device, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        os.set_blocking(self._device, False)
        self.port = os.ttyname(self._terminal)
        self.started, self._origin = time.time(), time.monotonic()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        os.close(self._device)
        os.close(self._terminal)

    def _serve(self) -> None:
        for due, line in self._lines:
            self._answer_until(self._origin + due)
            if self._closing.is_set():
                return
            if self.shell.streaming:
                self._send(line)
        self.finished.set()
        self._answer_until(math.inf)

    def _answer_until(self, deadline: float) -> None:
        while not self._closing.is_set() and (left := deadline - time.monotonic()) > 0:
            if select.select([self._device], [], [], min(left, 1 / RATE))[0]:
                self._send(self.shell.answer(os.read(self._device, 256), time.monotonic()))

    def _send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # A UART that nobody reads loses its bytes too.
            os.write(self._device, data)
