"""Linux Wi-Fi scans: the output of `iw dev IF scan`."""

import re

from indoor_loc.devices.epoch import UNSTAMPED
from indoor_loc.devices.framing import TextParser
from indoor_loc.measurements import Rssi

_STATION = re.compile(r"BSS ((?:[0-9a-f]{2}:){5}[0-9a-f]{2})(?![0-9a-f:])", re.I)
_SIGNAL = re.compile(r"\s+signal: -(\d{1,3})\.-?(\d\d) dBm\s*")
"""iw prints -45.5 as -45.-50. A level such as 60/100 is not in dBm, and is passed over."""
_LAST_SEEN = re.compile(r"\s+last seen: (\d{1,12}) ms ago\s*")


class IwScanParser(TextParser[Rssi]):
    """Gives a reading for each access point. Nothing in the output marks the end of a scan."""

    def __init__(self) -> None:
        super().__init__()
        self._station: str | None = None
        self._level: float | None = None

    def decode(self, record: str) -> Rssi | None:
        if not record[:1].isspace():
            station = _STATION.match(record)
            self._station, self._level = station[1].lower() if station else None, None
        elif signal := _SIGNAL.fullmatch(record):
            if self._level is not None:
                self._station = None  # The line that named the next access point was lost.
            self._level = -float(f"{signal[1]}.{signal[2]}")
        elif seen := _LAST_SEEN.fullmatch(record):
            name, self._station = self._station, None
            if name and self._level is not None:
                return Rssi(UNSTAMPED, name, self._level, int(seen[1]) / 1e3)
        return None
