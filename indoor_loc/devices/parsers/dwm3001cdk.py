"""Qorvo DWM3001CDK with the CLI firmware: SESSION_INFO_NTF records, and the JSON of older releases."""

import json
import re

from indoor_loc.devices.epoch import UNSTAMPED, Epoch
from indoor_loc.devices.framing import NUMBER, TextParser, number, short_address
from indoor_loc.measurements import Range

_NOTIFICATION, _BLOCK = "SESSION_INFO_NTF:", '{"Block"'
_COUNT = re.compile(r"n_measurements=(\d{1,3})\s*$")
_SUCCESS = re.compile(r'(\w+), status="SUCCESS", distance\[cm\]=(-?\d{1,6})(?:,|\];|$)')
_RSSI = re.compile(rf"RSSI\[dBm\]=({NUMBER})")


class Dwm3001Parser(TextParser[Epoch]):
    END = re.compile(rb"\]\}")  # Both formats end so, on one line or on several.

    def decode(self, record: str) -> Epoch | None:
        notification, block = record.rfind(_NOTIFICATION), record.rfind(_BLOCK)
        if notification > block:
            return _notification(record[notification:])
        return _block(record[block:] + "]}") if block >= 0 else None


def _notification(text: str) -> Epoch | None:
    header, *entries = text.split("[mac_address=")
    count = _COUNT.search(header)
    if not count or int(count[1]) != len(entries):
        return None
    ranges = []
    for entry in entries:
        if success := _SUCCESS.match(entry):
            rssi = float(found[1]) if (found := _RSSI.search(entry)) else None
            ranges.append(Range(UNSTAMPED, short_address(success[1]), int(success[2]) / 100, rssi=rssi))
    return Epoch(tuple(ranges))


def _block(text: str) -> Epoch:
    answers = [result for result in json.loads(text)["results"] if result["Status"] == "Ok"]
    return Epoch(
        tuple(Range(UNSTAMPED, short_address(a["Addr"]), number(str(a["D_cm"])) / 100) for a in answers)
    )
