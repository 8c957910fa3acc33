"""From bytes to ADC samples, however the bytes are divided between calls."""

import math
import re
import struct
from typing import Protocol

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array

UNBOUNDED = (-math.inf, math.inf)
BINARY_TYPES = {"uint8": "u1", "int16": "<i2", "uint16": "<u2"}
_SEPARATORS = re.compile(rb"[\s,;]+")
LONGEST_NUMBER = 64
LARGEST_SAMPLE = 1e15
LONGEST_HEADER = 250_000


class Decoder(Protocol):
    rails: tuple[float, float]
    """The least and greatest value that the format can hold."""
    sample_rate: float | None
    """Where the stream itself states it."""
    faults: int
    """Garbled values and lost bytes so far."""

    def feed(self, data: bytes) -> Array: ...


class TextDecoder:
    """Numbers between commas, semicolons or white space."""

    rails = UNBOUNDED
    sample_rate: float | None = None

    def __init__(self) -> None:
        self.faults = 0
        self._rest = b""
        self._joined = False
        self._last: float | None = None

    def feed(self, data: bytes) -> Array:
        # Without its zero bytes, a capture that Windows saved as UTF-16 is plain text.
        *words, rest = _SEPARATORS.split(self._rest + data.replace(b"\0", b""))
        self._rest = rest[:LONGEST_NUMBER]
        if words and not self._joined:  # The stream may have been joined within a number.
            self._joined, words = True, words[1:]
        samples = []
        for word in filter(None, words):
            value = number(word)
            if value is None:
                self.faults += 1
            else:
                self._last = value
            if self._last is not None:  # Repeating a sample for a garbled one keeps the tones in phase.
                samples.append(self._last)
        return np.array(samples, dtype=np.float64)


class BinaryDecoder:
    """Bare little-endian integers. Out of step by a byte they look like noise, which shows the way back."""

    BLOCK = 128
    sample_rate: float | None = None

    def __init__(self, name: str) -> None:
        self._type = np.dtype(BINARY_TYPES[name])
        self.rails = (float(np.iinfo(self._type).min), float(np.iinfo(self._type).max))
        self.faults = 0
        self._rest = b""

    def feed(self, data: bytes) -> Array:
        data = self._rest + data
        if len(data) < self.BLOCK:
            self._rest = data
            return np.empty(0)
        samples = self._read(data)
        if self._type.itemsize == 2 and any(data[::2]):  # Zero low bytes are an 8-bit ADC, aligned left.
            shifted = self._read(data[1:])
            if 4 * np.abs(np.diff(shifted)).mean() < np.abs(np.diff(samples)).mean():
                self.faults += 1
                data, samples = data[1:], shifted
        self._rest = data[len(samples) * self._type.itemsize :]
        return samples

    def _read(self, data: bytes) -> Array:
        return np.frombuffer(data, self._type, len(data) // self._type.itemsize).astype(np.float64)


class WavDecoder:
    """The first channel of a WAV stream. The `wave` module cannot take one piece by piece."""

    PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE

    def __init__(self) -> None:
        self.rails = UNBOUNDED
        self.sample_rate: float | None = None
        self.faults = 0
        self._rest = b""
        self._left: float | None = None
        """Bytes of samples still to come; None within the header."""

    def feed(self, data: bytes) -> Array:
        self._rest += data
        if self._left is None:
            self._read_header()
        if self._left is None:
            return np.empty(0)
        size = int(min(len(self._rest), self._left)) // self._frame * self._frame
        frames = np.frombuffer(self._rest, np.uint8, size).reshape(-1, self._frame)[:, : self._width]
        self._left -= size
        self._rest = self._rest[size:] if self._left >= self._frame else b""
        if self._encoding == self.FLOAT:
            floats = np.nan_to_num(frames.copy().view(f"<f{self._width}")[:, 0], False, 0, 1, -1)
            return np.asarray(floats.astype(np.float64).clip(-LARGEST_SAMPLE, LARGEST_SAMPLE))
        values = frames @ 256.0 ** np.arange(self._width)
        bright = self.rails[1]
        return np.asarray(values - 128 if self._width == 1 else values - 2 * (bright + 1) * (values > bright))

    def _read_header(self) -> None:
        head, at = self._rest, 12
        if len(head) >= at and (head[:4], head[8:12]) != (b"RIFF", b"WAVE"):
            raise InputError("format is wav, but the stream does not start with a WAV header")
        while len(head) >= at + 8:
            name, size = struct.unpack_from("<4sI", head, at)
            at += 8
            if name == b"data":
                if self.sample_rate is None:
                    raise InputError("the WAV header does not state its format")
                self._left = size or math.inf  # A recorder that was cut off leaves the size at zero.
                self._rest = head[at:]
                return
            if name == b"fmt " and len(head) >= at + size:
                self._read_format(head[at : at + size].ljust(26, b"\0"))
            if (at := at + size + size % 2) > LONGEST_HEADER:
                raise InputError(f"the WAV header is over the limit of {LONGEST_HEADER:,} bytes")

    def _read_format(self, chunk: bytes) -> None:
        encoding, channels, rate, _, self._frame, bits, actual = struct.unpack_from("<HHIIHH8xH", chunk)
        self._encoding, self._width = actual if encoding == self.EXTENSIBLE else encoding, bits // 8
        known = {self.PCM: (8, 16, 24, 32), self.FLOAT: (32, 64)}
        if bits not in known.get(self._encoding, ()) or not 0 < channels * self._width == self._frame:
            raise InputError("the WAV data are neither plain PCM nor floating point: convert the file")
        if not rate:
            raise InputError("the WAV header gives a sample rate of 0")
        self.sample_rate = float(rate)
        self.rails = (
            (-1.0, 1.0) if self._encoding == self.FLOAT else (-(2.0 ** (bits - 1)), 2.0 ** (bits - 1) - 1)
        )


def number(word: bytes | str) -> float | None:
    """None for anything that no ADC would print."""
    try:
        value = float(word)
    except ValueError:
        return None
    return value if abs(value) < LARGEST_SAMPLE else None
