"""u-blox u-connectLocate anchors (XPLR-AOA, ANT-B10): `+UUDF` events, one bearing each."""

import math
import re
from dataclasses import dataclass

from indoor_loc.devices.epoch import UNSTAMPED, Epoch
from indoor_loc.devices.framing import TextParser
from indoor_loc.measurements import Bearing

_PREFIX = "+UUDF:"
_EVENT = re.compile(
    r"\+UUDF:(?P<tag>[0-9A-Fa-f]{12}),-?\d{1,3},(?P<azimuth>-?\d{1,2}),(?P<elevation>-?\d{1,2}),-?\d{1,3},"
    r'\d{1,2},"(?P<anchor>[^"]{1,30})","(?:[^"]|""){0,30}",(?P<time>\d{1,20})(?:,\d{1,10})?\s*$',
    re.ASCII,
)


@dataclass(frozen=True)
class Convention:
    """What the reported angles mean."""

    azimuth_sign: int = -1
    """-1 if positive is to the right, as seen from the antenna."""
    elevation_sign: int = 1
    """1 if positive is up; 0 to leave elevation out, as when the anchor has it switched off."""
    per_axis: bool = False
    """Whether the azimuth is the angle out of the anchor's upright plane, and not one about its vertical."""

    def angles(self, azimuth: float, elevation: float) -> tuple[float, float | None]:
        """Those of a `Bearing`, from the reported degrees."""
        left, up = math.radians(self.azimuth_sign * azimuth), math.radians(self.elevation_sign * elevation)
        if self.per_axis:
            left = math.asin(max(-1.0, min(1.0, math.sin(left) / math.cos(up))))
        return left, up if self.elevation_sign else None


class UbloxAoaParser(TextParser[Epoch]):
    def __init__(self, convention: Convention | None = None) -> None:
        super().__init__()
        self._convention = convention or Convention()

    def decode(self, record: str) -> Epoch | None:
        if _PREFIX not in record or not (event := _EVENT.search(record)):
            return None
        azimuth, elevation, anchor = int(event["azimuth"]), int(event["elevation"]), event["anchor"]
        if max(abs(azimuth), abs(elevation)) > 90 or not anchor.isprintable() or "\ufffd" in anchor:
            return None
        bearing = Bearing(
            UNSTAMPED, anchor, *self._convention.angles(azimuth, elevation), event["tag"].upper()
        )
        return Epoch(bearings=(bearing,), device_time=int(event["time"]) / 1000)
