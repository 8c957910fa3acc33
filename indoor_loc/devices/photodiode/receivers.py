"""From a receiver's bytes to epochs of light readings, for each `format`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from indoor_loc.devices.photodiode.demodulator import Demodulator, Sampling
from indoor_loc.devices.photodiode.ready import LightEpoch, ReadyLevels
from indoor_loc.devices.photodiode.samples import (
    BINARY_TYPES,
    UNBOUNDED,
    BinaryDecoder,
    Decoder,
    TextDecoder,
    WavDecoder,
)
from indoor_loc.errors import InputError
from indoor_loc.luminaire import Luminaire

FORMATS = ("text", *BINARY_TYPES, "wav", "rss")
HEAD = 1 << 18
"""Bytes read from a file to learn what it holds."""


class RawSamples:
    def __init__(self, decoder: Decoder, demodulator: Demodulator) -> None:
        self._decoder, self.demodulator = decoder, demodulator

    @property
    def faults(self) -> int:
        return self._decoder.faults

    def feed(self, data: bytes) -> list[LightEpoch]:
        epochs = self.demodulator.feed(self._decoder.feed(data))
        return [LightEpoch(readings, self.demodulator.elapsed) for readings in epochs]


@dataclass(frozen=True)
class Receiver:
    """A photodiode front end, and the lamps that it looks at."""

    format: str
    luminaires: Mapping[str, Luminaire]
    sampling: Sampling
    floor: float = 0.0

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise InputError(f"format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if not self.luminaires:
            raise InputError("the site file lists no luminaires")

    def parser(self) -> RawSamples | ReadyLevels:
        """For one connection. Raises InputError if the lamps cannot be told apart."""
        if self.format == "rss":
            return ReadyLevels(self.luminaires, self.floor, max(self.sampling.rails))
        decoder = self._decoder()
        return RawSamples(decoder, Demodulator(self.luminaires, self._bounded_by(decoder), self.floor))

    def for_file(self, path: Path) -> tuple["Receiver", float]:
        """The receiver as a file of samples describes it, and its bytes a second in real time."""
        decoder = self._decoder()
        try:
            with path.open("rb") as file:
                head = file.read(HEAD)
            count = len(decoder.feed(head))
        except (OSError, InputError) as error:
            raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
        if count <= decoder.faults:
            raise InputError(f"{path} holds no samples in the format {self.format!r}")
        rate = decoder.sample_rate or self.sampling.sample_rate
        sampling = replace(self._bounded_by(decoder), sample_rate=rate)
        return replace(self, sampling=sampling), rate * len(head) / count

    def _decoder(self) -> Decoder:
        if self.format in BINARY_TYPES:
            return BinaryDecoder(self.format)
        return WavDecoder() if self.format == "wav" else TextDecoder()

    def _bounded_by(self, decoder: Decoder) -> Sampling:
        return (
            replace(self.sampling, rails=decoder.rails) if self.sampling.rails == UNBOUNDED else self.sampling
        )
