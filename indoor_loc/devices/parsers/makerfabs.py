"""Makerfabs ESP32 UWB (DW1000) with the vendor's sketches: `from:` lines and `links` objects."""

import json
import re

from indoor_loc.devices.epoch import UNSTAMPED, Epoch
from indoor_loc.devices.framing import NUMBER, TextParser, number, short_address
from indoor_loc.measurements import Range

_FROM = re.compile(rf"from: (\w{{1,4}})\s+Range: ({NUMBER}) m\s+RX power: ({NUMBER}) dBm")
_LINKS = '{"links"'
_SETTLING_REPORTS = 4


class MakerfabsParser(TextParser[Epoch]):
    END = re.compile(rb"[\r\n]|\]\}")  # Over TCP, nothing separates the objects.

    def __init__(self) -> None:
        super().__init__()
        self._has_raw_ranges = False
        self._settling: dict[str, int] | None = None

    def decode(self, record: str) -> Epoch | None:
        if raw := _FROM.search(record):
            self._has_raw_ranges = True
            return Epoch((Range(UNSTAMPED, short_address(raw[1]), float(raw[2]), rssi=float(raw[3])),))
        if self._has_raw_ranges or (start := record.rfind(_LINKS)) < 0:
            return None  # `links` repeats the raw ranges, smoothed and rounded.
        links = json.loads(record[start:] + "]}")["links"]
        return self._settled({short_address(link["A"]): number(str(link["R"])) for link in links})

    def _settled(self, distances: dict[str, float]) -> Epoch:
        """The sketch's average starts from zero, so an anchor that has just joined reads far too short."""
        before = dict.fromkeys(distances, 0) if self._settling is None else self._settling
        self._settling = {
            anchor: max(before[anchor] - 1, 0) if anchor in before and distance else _SETTLING_REPORTS
            for anchor, distance in distances.items()
        }
        return Epoch(tuple(Range(UNSTAMPED, a, d) for a, d in distances.items() if not self._settling[a]))
