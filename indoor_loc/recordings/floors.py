"""The `floors` of a site file, but for their anchors."""

import re
from itertools import pairwise
from typing import NamedTuple

from indoor_loc.recordings.radio_map_file import read_radio_map
from indoor_loc.recordings.table_file import MAX_FLOOR
from indoor_loc.recordings.text import quoted
from indoor_loc.recordings.yaml_file import Entry
from indoor_loc.site import Floor

FLOOR_KEYS = ("number", "elevation", "map", "radio_map", "anchors")
LEAST_RISE, MOST_RISE = 0.5, 100.0
"""Metres from one floor to the next."""


class Listed(NamedTuple):
    entry: Entry
    fields: dict[str, Entry]
    floor: Floor
    number: int | None


def read_floors(entry: Entry) -> dict[int, Listed]:
    """By number, from the lowest. A floor with a name and no number counts on from its neighbours."""
    listed = [_listed(key, value) for key, value in entry.by_id().items()]
    if not listed:
        entry.fail("lists no floors")
    if any(one.floor.elevation is not None for one in listed):
        for one in listed:
            if one.floor.elevation is None:
                one.entry.fail("'elevation' is missing; give it for every floor or for none")
        listed.sort(key=lambda one: one.floor.elevation or 0.0)
    elif all(one.number is not None for one in listed):
        listed.sort(key=lambda one: one.number or 0)
    number = next((one.number - row for row, one in enumerate(listed) if one.number is not None), 0) - 1
    numbered = [
        one._replace(number=(number := number + 1 if one.number is None else one.number)) for one in listed
    ]
    for lower, upper in pairwise(numbered):
        _check_order(lower, upper)
    return {one.number or 0: one for one in numbered}


def _listed(key: str, entry: Entry) -> Listed:
    fields = entry.fields(optional=FLOOR_KEYS)
    is_number = re.fullmatch(r"[-+]?[0-9]{1,9}", key := key.replace("\N{MINUS SIGN}", "-"))
    if is_number and "number" in fields:
        fields["number"].fail("is only for a floor that has a name")
    number = int(key) if is_number else fields["number"].number() if "number" in fields else None
    if number is not None and (number % 1 or abs(number) > MAX_FLOOR):
        entry.fail(f"a floor's number must be whole, from -{MAX_FLOOR} to {MAX_FLOOR}")
    floor = Floor(
        elevation=fields["elevation"].number() if "elevation" in fields else None,
        name=None if is_number else key,
        map=fields["map"].file() if "map" in fields else None,
        radio_map=read_radio_map(fields["radio_map"].file()) if "radio_map" in fields else None,
    )
    return Listed(entry, fields, floor, None if number is None else int(number))


def _check_order(lower: Listed, upper: Listed) -> None:
    below, count = quoted(lower.floor.name or str(lower.number)), (upper.number or 0) - (lower.number or 0)
    if count <= 0:
        upper.entry.fail(
            f"has number {upper.number}, but lies above {below}, which has {lower.number}; numbers must rise "
            "with the floors, so give each floor that has a name a `number`"
        )
    if upper.floor.elevation is None or lower.floor.elevation is None:
        return
    if (rise := upper.floor.elevation - lower.floor.elevation) < LEAST_RISE:
        upper.fields["elevation"].fail(f"is only {rise:g} m above {below}; list the two as one floor")
    if rise > MOST_RISE * count:
        upper.fields["elevation"].fail(f"is {rise:g} m above {below}; give elevations in metres")
