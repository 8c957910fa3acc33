"""Linux Wi-Fi RTT: the output of `iw dev IF measurement ftm_request FILE`."""

import math
import re

from indoor_loc.devices.epoch import UNSTAMPED, Epoch
from indoor_loc.devices.framing import TextParser
from indoor_loc.measurements import Range

METRES_PER_PICOSECOND = 299792458e-12 / 2
"""Distance for each picosecond of round-trip time."""

_SUCCESS = re.compile(r"Peer ((?:[0-9a-f]{2}:){5}[0-9a-f]{2}): status=0 \(SUCCESS\)(?: @(\d{1,20}))?")
_VALUE = re.compile(r"\s*(RSSI_AVG|(?:RTT|DIST)_(?:AVG|VARIANCE)): (-?\d{1,20})\s*")


class IwFtmParser(TextParser[Epoch]):
    def __init__(self) -> None:
        super().__init__()
        self._peer: re.Match[str] | None = None
        self._values: dict[str, int] = {}

    def decode(self, record: str) -> Epoch | None:
        if value := _VALUE.fullmatch(record):
            if value[1] in self._values:
                self._peer = None  # The line that named the next peer was lost.
            self._values[value[1]] = int(value[2])
        elif "FTM failed" in record:
            self._peer = None
        elif (
            "Peer " in record or "wdev " in record
        ):  # Every key is optional, so only what follows ends a result.
            peer, values = self._peer, self._values
            self._peer, self._values = _SUCCESS.search(record), {}
            return _result(peer, values) if peer else None
        return None


def _result(peer: re.Match[str], values: dict[str, int]) -> Epoch | None:
    source, scale = ("RTT", METRES_PER_PICOSECOND) if "RTT_AVG" in values else ("DIST", 1e-3)
    if (mean := values.get(f"{source}_AVG")) is None:
        return None
    variance = values.get(f"{source}_VARIANCE", 0)
    sigma = math.sqrt(variance) * scale if variance > 0 else None
    rssi = float(_signed(values["RSSI_AVG"], 32)) if "RSSI_AVG" in values else None
    reading = Range(UNSTAMPED, peer[1], _signed(mean, 64) * scale, sigma, rssi=rssi)
    return Epoch((reading,), device_time=int(peer[2] or 0) / 1e9 or None)


def _signed(value: int, bits: int) -> int:
    """iw prints some negative numbers as unsigned."""
    return value - (1 << bits) if value >= 1 << (bits - 1) else value
