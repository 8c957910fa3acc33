"""A log of overheard beacons: t, anchor, sent, listener [, x, y]."""

from collections import defaultdict
from pathlib import Path

from indoor_loc.commissioning.access_points import Beacon
from indoor_loc.errors import InputError
from indoor_loc.recordings.columns import Column
from indoor_loc.recordings.csv_file import read_blocks

LATEST = 1e6
"""A double holds later times too coarsely. GNSS time of week stays under this."""

_COLUMNS = (
    Column("t", "s"),
    Column("anchor", text=True),
    Column("sent", "s"),
    Column("listener", text=True),
    Column("x", "m", required=False),
    Column("y", "m", required=False),
)


def read_beacons(path: Path) -> dict[str, list[Beacon]]:
    """The beacons in the file, by access point."""
    beacons: dict[str, dict[Beacon, None]] = defaultdict(dict)
    for block in read_blocks(path, _COLUMNS):
        if block.incomplete:
            raise InputError(f"{path}, line {block.incomplete[0]}: needs t, anchor, sent and listener")
        for line, (received, anchor, sent, listener, x, y) in zip(block.lines, block.rows(), strict=True):
            if max(abs(received), abs(sent)) > LATEST:
                raise InputError(
                    f"{path}, line {line}: times must be under {LATEST:.0f} s to keep nanoseconds"
                )
            if (x is None) != (y is None) or max(abs(x or 0.0), abs(y or 0.0)) > LATEST * 10:
                raise InputError(f"{path}, line {line}: give both x and y in metres, or neither")
            beacons[anchor][Beacon(received, sent, listener, None if x is None else (x, y))] = None
    if not beacons:
        raise InputError(f"{path}: lists no beacons")
    return {anchor: list(heard) for anchor, heard in beacons.items()}
