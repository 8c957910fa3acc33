"""Which topic and point fields carry each kind of reading. A new kind is one entry in LAYOUTS."""

from dataclasses import dataclass
from typing import Literal

from indoor_loc.measurements import Bearing, Light, PeerPose, Range, RangeDifference, Rssi, SharedRange, Step


@dataclass(frozen=True, eq=False)  # Columns are keys of caches, and identity is the quickest to hash.
class Column:
    name: str
    form: Literal["number", "id", "ids", "flag"] = "number"
    optional: bool = False
    attribute: str | None = None
    """The reading's attribute, where it differs from the field's name."""
    count: int = 1
    """How many numbers it holds."""

    @property
    def is_text(self) -> bool:
        return self.form in ("id", "ids")


@dataclass(frozen=True)
class Layout:
    kind: type
    topic: str
    columns: tuple[Column, ...]


STAMP = Column("stamp", optional=True)
"""Every layout has it: seconds on the header's clock. Without it a reading takes the header's stamp."""

_ANCHOR = Column("anchor", "id")
_TAG = Column("tag", "id", optional=True)
_SIGMA = Column("sigma", optional=True)

LAYOUTS = {
    layout.kind: layout
    for layout in (
        Layout(
            Range,
            "ranges",
            (_ANCHOR, Column("range", attribute="distance"), _SIGMA, _TAG, Column("rssi", optional=True)),
        ),
        Layout(RangeDifference, "tdoa", (_ANCHOR, Column("reference", "id"), Column("difference"), _TAG)),
        Layout(Bearing, "bearings", (_ANCHOR, Column("azimuth"), Column("elevation", optional=True), _TAG)),
        Layout(
            Light,
            "light",
            (
                Column("luminaire", "id"),
                Column("rss"),
                _SIGMA,
                Column("weak", "flag", optional=True),
                Column("saturated", "flag", optional=True),
            ),
        ),
        Layout(Rssi, "rssi", (_ANCHOR, Column("rssi"), Column("age", optional=True))),
        Layout(
            Step, "steps", (Column("length"), Column("heading"), Column("from_east", "flag", optional=True))
        ),
    )
}

OFFERS: dict[type, Layout] = {
    PeerPose: Layout(
        PeerPose,
        "/fleet/poses",
        (
            Column("peer", "id"),
            Column("position", count=3),
            Column("velocity", count=3),
            Column("covariance", count=6),
            Column("var_z"),
            Column("yaw", optional=True),
            Column("coasting", "flag"),
            Column("via", "ids"),
        ),
    ),
    SharedRange: Layout(
        SharedRange,
        "/fleet/ranges",
        (Column("peer", "id"), Column("target", "id"), Column("range", attribute="distance"), _SIGMA),
    ),
}
"""What agents tell each other. These are not a robot's own readings, so a bag's are passed over."""
