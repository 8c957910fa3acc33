"""The project's own format for phones and home-made boards: one JSON object an epoch. See docs/devices.md."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from indoor_loc.core.ids import normalised
from indoor_loc.devices.epoch import UNSTAMPED, Epoch
from indoor_loc.devices.framing import TextParser
from indoor_loc.measurements import Range, RangeDifference, Rssi
from indoor_loc.models.fingerprint.scans import transmitter_id

VERSION = 1
LONGEST_ID = 32
LARGEST_NUMBER = 1e12

Reading = TypeVar("Reading")
Entry = dict[str, Any]


class JsonLinesParser(TextParser[Epoch]):
    def decode(self, record: str) -> Epoch | None:
        line = _object(record)
        if "ranges" not in line and "tdoa" not in line:
            return None
        tag = _tag(line)
        ranges = tuple(_sound(line.get("ranges", []), _range, tag))
        differences = tuple(_sound(line.get("tdoa", []), _difference, tag))
        return Epoch(ranges, differences, _optional(line, "t"))


class SignalLine(NamedTuple):
    signals: tuple[Rssi, ...]
    tag: str | None
    device_time: float | None


class JsonSignalsParser(TextParser[SignalLine]):
    LONGEST = 131072  # A phone in a shopping centre hears several hundred access points.

    def decode(self, record: str) -> SignalLine | None:
        line = _object(record)
        if not isinstance(line.get("rssi"), list):
            return None
        return SignalLine(tuple(_sound(line["rssi"], _signal, None)), _tag(line), _optional(line, "t"))


def _object(record: str) -> Entry:
    line = json.loads(record)
    if not isinstance(line, dict) or line.get("version", VERSION) != VERSION:
        raise ValueError(record)
    return line


def _tag(line: Entry) -> str | None:
    return None if line.get("tag") is None else _id(line["tag"])


def _sound(
    entries: list[Entry], read: Callable[[Entry, str | None], Reading], tag: str | None
) -> Iterator[Reading]:
    """A bad entry does not spoil its neighbours."""
    for entry in entries:
        with suppress(ValueError, KeyError):
            if isinstance(entry, dict) and entry.get("status", 0) == 0:
                yield read(entry, tag)


def _range(entry: Entry, tag: str | None) -> Range:
    sigma = _optional(entry, "sigma")
    sigma = sigma if sigma and sigma > 0 else None  # Android gives 0 for a burst with one good frame.
    return Range(
        UNSTAMPED, _id(entry["anchor"]), _number(entry["range"]), sigma, tag, _optional(entry, "rssi")
    )


def _difference(entry: Entry, tag: str | None) -> RangeDifference:
    return RangeDifference(
        UNSTAMPED, _id(entry["anchor"]), _id(entry["reference"]), _number(entry["difference"]), tag
    )


def _signal(entry: Entry, _: str | None) -> Rssi:
    name = transmitter_id(_id(entry["anchor"]))
    return Rssi(UNSTAMPED, name, _number(entry["rssi"]), max(_optional(entry, "age") or 0.0, 0.0))


def _id(value: object) -> str:
    text = normalised(str(value))
    if type(value) not in (str, int) or not text.isprintable() or not 0 < len(text.encode()) <= LONGEST_ID:
        raise ValueError(value)
    return text


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < LARGEST_NUMBER:
        raise ValueError(value)
    return float(value)


def _optional(entry: Entry, key: str) -> float | None:
    return None if entry.get(key) is None else _number(entry[key])
