"""Which topic and point fields carry each kind of reading. A new kind is one entry in LAYOUTS."""

from dataclasses import dataclass
from typing import Literal

from indoor_loc.measurements import Light, Range, RangeDifference, Rssi, Step


@dataclass(frozen=True)
class Column:
    name: str
    form: Literal["number", "id", "flag"] = "number"
    optional: bool = False
    attribute: str | None = None
    """Of the reading, where it differs from the field's name."""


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
