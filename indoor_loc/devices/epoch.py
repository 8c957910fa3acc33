"""What a ranging parser yields."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from indoor_loc.measurements import Bearing, Range, RangeDifference, Vector

UNSTAMPED = 0.0
"""Parsers know no host clock. The driver stamps their readings."""


@dataclass(frozen=True)
class Epoch:
    """One round of measurement by one tag. It holds no readings if no anchor answered."""

    ranges: tuple[Range, ...] = ()
    differences: tuple[RangeDifference, ...] = ()
    device_time: float | None = None
    """Seconds on the device's own clock."""
    anchor_positions: Mapping[str, Vector] = field(default_factory=dict)
    bearings: tuple[Bearing, ...] = ()
    """These come from an anchor, so `device_time` is on that anchor's clock."""

    @property
    def tag(self) -> str | None:
        readings = self.ranges or self.differences or self.bearings
        return readings[0].tag if readings else None
