"""site.yaml, and the table of anchors that it may refer to."""

import math
import os
import statistics
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import get_args

from indoor_loc.errors import InputError, UnitError
from indoor_loc.estimators.floors.levels import with_floors_assigned
from indoor_loc.measurements import Vector
from indoor_loc.models.fingerprint.radio_map import RadioMap
from indoor_loc.recordings.columns import ANCHOR_NAMES, Column, coordinate
from indoor_loc.recordings.csv_file import read_blocks
from indoor_loc.recordings.floors import FLOOR_KEYS, Listed, read_floors
from indoor_loc.recordings.luminaires import luminaire_fields, read_luminaire
from indoor_loc.recordings.nav2_map import read_map_fields
from indoor_loc.recordings.output import write_bytes
from indoor_loc.recordings.radio_map_file import FILE_NAME, radio_map_bytes, read_radio_map
from indoor_loc.recordings.text import quoted, suggestion
from indoor_loc.recordings.yaml_file import Entry, read_yaml, write_yaml
from indoor_loc.robot import ORIGIN
from indoor_loc.site import Anchor, Datum, Radio, Site, raised

RADIOS: tuple[Radio, ...] = get_args(Radio)
MAX_SPACING = 500.0
"""Metres between neighbours; no indoor radio or lamp reaches further."""
MAX_DISTANCE = 1e8
"""From the origin: beyond any map projection."""

_KEYS = ("anchors", "luminaires", "map", "yaw", "radio_map", "datum", "floors")
_SIGMA_RULE = f"must be from 0 to {MAX_SPACING:g} m"
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_FACING = ("yaw", "pitch", "roll")
_ANCHOR_COLUMNS = (
    Column("id", text=True, aliases=("anchor", "name"), usual=(*ANCHOR_NAMES, "label")),
    *(coordinate(axis, may_be_empty=True) for axis in "xyz"),
    Column("sigma", "m", required=False),
    Column("radio", text=True, required=False),
    Column("range_offset", "m", required=False),
    *(Column(angle, "rad", required=False) for angle in _FACING),
)


def read_site(path: Path) -> Site:
    """From YAML, or from a table of anchors alone."""
    path = Path(path)
    if path.suffix.lower() in TABLE_SUFFIXES:
        anchors, unplaced = _anchor_table(path)
        site = Site(anchors, unplaced=unplaced)
    else:
        site = _site(path)
    _check_metres([anchor.position for anchor in site.anchors.values()], "anchors", path, site)
    _check_metres([lamp.position for lamp in site.luminaires.values()], "luminaires", path, site)
    return site


def site_files(path: Path | None) -> list[Path]:
    """The site file and all that it refers to, which no output may replace."""
    if path is None or Path(path).suffix.lower() in TABLE_SUFFIXES:
        return [path] if path else []
    fields = read_yaml(Path(path), optional=_KEYS)
    floors = fields["floors"].by_id().values() if "floors" in fields else ()
    files = [path]
    for own in fields, *(floor.fields(optional=FLOOR_KEYS) for floor in floors):
        files += [
            own[key].file() for key in ("anchors", "map", "radio_map") if key in own and own[key].is_text
        ]
        with suppress(InputError):  # A bad map is for those who use it to report.
            files += [read_map_fields(own["map"].file())["image"].file()] if "map" in own else []
    return files


def site_notices(path: Path | None) -> list[str]:
    """How the columns of its table of anchors were read, where that is not plain."""
    tables = [Path(file) for file in site_files(path) if Path(file).suffix.lower() in TABLE_SUFFIXES]
    return [
        f"{table}: {remark}"
        for table in tables
        for block in islice(read_blocks(table, _ANCHOR_COLUMNS), 1)
        for remark in block.remarks
    ]


def radio_map_files(site: Site) -> dict[str, RadioMap]:
    """By the names under which `write_site` stores them."""
    maps = {_radio_map_name(None): site.radio_map}
    maps |= {_radio_map_name(number): floor.radio_map for number, floor in site.floors.items()}
    return {name: one for name, one in maps.items() if isinstance(one, RadioMap)}


def write_site(site: Site, path: Path, comment: str = "") -> None:
    """Radio maps are written beside it."""
    radio_maps = radio_map_files(site)
    for name, radio_map in radio_maps.items():
        write_bytes(path.with_name(name), radio_map_bytes(radio_map))

    def own(number: int | None, plan: Path | None) -> dict[str, object]:
        return {
            "anchors": _anchor_fields(site, number) or None,
            "map": plan and os.path.relpath(plan.resolve(), path.parent.resolve()),
            "radio_map": name if (name := _radio_map_name(number)) in radio_maps else None,
        }

    floors = {
        floor.name or number: {
            "number": number if floor.name else None,
            "elevation": floor.elevation,
            **own(number, floor.map),
        }
        for number, floor in site.floors.items()
    }
    content = {
        **own(None, site.map),
        "luminaires": {name: luminaire_fields(lamp) for name, lamp in site.luminaires.items()} or None,
        "yaw": site.yaw,
        "datum": site.datum and site.datum._asdict(),
        "floors": floors or None,
    }
    write_yaml(content, path, comment)


def _radio_map_name(floor: int | None) -> str:
    return FILE_NAME if floor is None else FILE_NAME.replace(".", f"_{floor}.")


def _anchor_fields(site: Site, floor: int | None) -> dict[str, dict[str, object]]:
    """Of the anchors of one floor, with heights from it."""
    fields = {}
    for name, anchor in {**site.anchors, **site.unplaced}.items():
        if (anchor.floor if anchor.floor in site.floors else None) == floor:
            position = raised(anchor.position, -(site.floor(floor).elevation or 0.0))
            fields[name] = asdict(anchor) | {angle: getattr(anchor, angle) or None for angle in _FACING}
            fields[name] |= {"floor": None, "position": None if name in site.unplaced else position}
    return fields


def _site(path: Path) -> Site:
    fields = read_yaml(path, optional=_KEYS)
    lamps = fields["luminaires"].by_id() if "luminaires" in fields else {}
    anchors, unplaced = _anchors(fields["anchors"]) if "anchors" in fields else ({}, {})
    floors = read_floors(fields["floors"]) if "floors" in fields else {}
    for number, listed in floors.items():
        if entry := listed.fields.get("anchors"):
            placed, to_find = _anchors(entry)
            if twice := [name for name in (*placed, *to_find) if name in anchors or name in unplaced]:
                entry.fail(f"{quoted(twice[0])} is listed twice; an anchor belongs to one floor")
            for name, anchor in placed.items():
                position = raised(anchor.position, listed.floor.elevation or 0.0)
                anchors[name] = replace(anchor, position=position, floor=number)
            unplaced |= {name: replace(anchor, floor=number) for name, anchor in to_find.items()}
    site = Site(
        anchors=anchors,
        unplaced=unplaced,
        luminaires={name: read_luminaire(entry) for name, entry in lamps.items()},
        map=fields["map"].file() if "map" in fields else None,
        yaw=fields["yaw"].angle() if "yaw" in fields else None,
        radio_map=read_radio_map(fields["radio_map"].file()) if "radio_map" in fields else None,
        datum=_datum(fields["datum"]) if "datum" in fields else None,
        floors={number: listed.floor for number, listed in floors.items()},
    )
    _check_heights(site, floors)
    return with_floors_assigned(site)


def _check_heights(site: Site, floors: dict[int, Listed]) -> None:
    """Heights in the map frame under a floor would count its elevation twice."""
    for (number, own), (_, above) in pairwise(floors.items()):
        heights = [anchor.position[2] for anchor in site.anchors.values() if anchor.floor == number]
        if heights and own.floor.elevation and min(heights) > (above.floor.elevation or 0.0):
            own.fields["anchors"].fail("all are above the next floor; measure their z from this floor")


def _datum(entry: Entry) -> Datum:
    fields = entry.fields(["latitude", "longitude"], ["altitude"])
    latitude, longitude = fields["latitude"].number(), fields["longitude"].number()
    if abs(latitude) > 90 or abs(longitude) > 360:
        entry.fail("must be in degrees")
    return Datum(latitude, longitude, fields["altitude"].number() if "altitude" in fields else None)


def _anchors(entry: Entry) -> tuple[dict[str, Anchor], dict[str, Anchor]]:
    """Those with a position, and those without."""
    if entry.is_text:
        return _anchor_table(entry.file())
    placed: dict[str, Anchor] = {}
    unplaced: dict[str, Anchor] = {}
    for name, value in entry.by_id().items():
        fields = value.fields(optional=["position", "sigma", "radio", "range_offset", *_FACING])
        (placed if "position" in fields else unplaced)[name] = _anchor(fields)
    return placed, unplaced


def _anchor(fields: dict[str, Entry]) -> Anchor:
    sigma = fields["sigma"].number() if "sigma" in fields else None
    if sigma is not None and not 0 <= sigma <= MAX_SPACING:
        fields["sigma"].fail(f"{_SIGMA_RULE}, not {sigma:g}")
    return Anchor(
        position=fields["position"].vector() if "position" in fields else ORIGIN,
        sigma=sigma,
        radio=fields["radio"].choice(RADIOS) if "radio" in fields else "uwb",
        range_offset=fields["range_offset"].number() if "range_offset" in fields else None,
        floor=None,
        **{angle: fields[angle].angle() for angle in _FACING if angle in fields},
    )


def _anchor_table(path: Path) -> tuple[dict[str, Anchor], dict[str, Anchor]]:
    anchors: dict[str, Anchor] = {}
    unplaced: dict[str, Anchor] = {}
    for block in read_blocks(path, _ANCHOR_COLUMNS):
        if block.incomplete:
            raise InputError(f"{path}, line {block.incomplete[0]}: an anchor needs an id")
        for line, (name, x, y, z, sigma, radio, offset, *facing) in zip(
            block.lines, block.rows(), strict=True
        ):
            place, radio = f"{path}, line {line}", (radio or "uwb").lower()
            if (x, y, z).count(None) in (1, 2):
                raise InputError(f"{place}: an anchor needs x, y and z, or none of them if it is to be found")
            if name in anchors or name in unplaced:
                raise InputError(f"{place}: anchor {quoted(name)} is listed twice")
            if name.lower() in ("total", "sum"):
                raise InputError(f"{place}: {quoted(name)} looks like a spreadsheet's total; remove the row")
            if radio not in RADIOS:
                raise InputError(f"{place}: radio {quoted(radio)} is not known; {suggestion(radio, RADIOS)}")
            angles = {angle: value or 0.0 for angle, value in zip(_FACING, facing, strict=True)}
            for angle, value in angles.items():
                if abs(value) > math.tau + 0.01:
                    raise InputError(
                        f"{place}: {angle} {value:g} looks like degrees; name the column '{angle} (deg)'"
                    )
            if sigma is not None and not 0 <= sigma <= MAX_SPACING:
                raise InputError(f"{place}: sigma {_SIGMA_RULE}, not {sigma:g}")
            among, position = (unplaced, ORIGIN) if x is None else (anchors, (x, y, z))
            among[name] = Anchor(position, radio, range_offset=offset, sigma=sigma, floor=None, **angles)
    if not anchors and not unplaced:
        raise InputError(f"{path}: lists no anchors")
    return anchors, unplaced


def _check_metres(positions: list[Vector], what: str, path: Path, site: Site) -> None:
    if (furthest := max((math.hypot(*position) for position in positions), default=0.0)) > MAX_DISTANCE:
        raise InputError(
            f"{path}: one of the {what} is {furthest:.3g} m from the origin; give positions in metres"
        )
    distinct = list(dict.fromkeys(positions))
    if len(distinct) < 2:
        return
    spacing = statistics.median(
        min(math.dist(one, other) for other in distinct if other != one) for one in distinct[:15]
    )
    if spacing > MAX_SPACING:
        problem = (
            f"neighbouring {what} are {spacing:.0f} m apart, which looks like millimetres or centimetres"
        )
        raise UnitError(f"{path}: {problem}; give positions in metres", "site", site)
