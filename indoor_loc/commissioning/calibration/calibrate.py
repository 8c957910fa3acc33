"""Runs every fitter that the surveys allow, and writes a folder that stands alone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from indoor_loc.commissioning.calibration.compass import fit_yaw
from indoor_loc.commissioning.calibration.fitter import Fitted
from indoor_loc.commissioning.calibration.growth.grow import grow
from indoor_loc.commissioning.calibration.lamp_models import MODELS
from indoor_loc.commissioning.calibration.light import fit_light
from indoor_loc.commissioning.calibration.radio_map import fit_signals
from indoor_loc.commissioning.calibration.ranges import fit_ranges
from indoor_loc.commissioning.calibration.storeys import merged_floors, with_named_floors
from indoor_loc.commissioning.corrected import corrected
from indoor_loc.errors import InputError
from indoor_loc.measurements import Imu, Light, Range, Rssi
from indoor_loc.recordings.nav2_map import read_map_fields
from indoor_loc.recordings.output import refuse_overwrite, write_bytes
from indoor_loc.recordings.radio_map_file import FILE_NAME, MATCHERS
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.site_file import radio_map_files, write_site
from indoor_loc.recordings.yaml_file import Entry
from indoor_loc.site import Floor, Site


def calibrate(
    surveys: Sequence[Recording], method: str | None = None, walks: Mapping[str, Recording] | None = None
) -> Fitted:
    """What cannot be fitted stays as the site file had it. `method` forces a lamp model or a matcher.

    `walks`, by name, have no truth. They are placed on the radio map and added to it.
    """
    fitters: dict[type, Callable[[Site, Sequence[Recording]], Fitted]] = {
        Light: partial(fit_light, method=method if method in MODELS else None),
        Range: fit_ranges,
        Rssi: partial(fit_signals, method=method if method in MATCHERS else None),
        Imu: fit_yaw,
    }
    surveys = [with_named_floors(corrected(survey)) for survey in surveys]
    walks = {name: corrected(walk) for name, walk in (walks or {}).items()}
    given = _merged([recording.site for recording in surveys or walks.values()])
    total = Fitted(given, [])
    for kind, fit in fitters.items():
        if useful := [survey for survey in surveys if kind in survey.kinds]:
            total = _added(total, fit(total.site, useful))
    if walks:
        is_new = total.site.radio_map is not given.radio_map
        mapped = [survey for survey in surveys if is_new and Rssi in survey.kinds]
        total = _added(total, grow(total.site, mapped, walks))
    if not total.summary:
        reasons = total.unfitted or ["the surveys hold no light readings, ranges or signal strengths"]
        raise InputError("\n  ".join(["nothing could be fitted:", *reasons]))
    return _added(total, Fitted(total.site, merged_floors(surveys)))


def write_calibration(fitted: Fitted, folder: Path, inputs: Iterable[Path]) -> None:
    site, files, sources = fitted.site, dict(fitted.files), list(inputs)

    def copied(plan: Path | None, stem: str) -> Path | None:
        if plan is None:
            return None
        description, image = _read_map(plan)
        name = f"{stem}_image{image.suffix}"
        files[name] = image.read_bytes()
        files[f"{stem}.yaml"] = yaml.safe_dump({"image": name, **description}, sort_keys=False).encode()
        sources.extend([plan, image])
        return folder / f"{stem}.yaml"

    floors = {n: replace(floor, map=copied(floor.map, f"map_{n}")) for n, floor in site.floors.items()}
    site = replace(site, map=copied(site.map, "map"), floors=floors)
    outputs = *files, "site.yaml", FILE_NAME, *radio_map_files(site)
    refuse_overwrite([folder / name for name in outputs], sources)
    for name, content in files.items():
        write_bytes(folder / name, content)
    write_site(site, folder / "site.yaml")


def _added(total: Fitted, new: Fitted) -> Fitted:
    lines = [*total.summary, *new.summary], [*total.unfitted, *new.unfitted]
    return Fitted(new.site, *lines, {**total.files, **new.files})


def _merged(sites: Sequence[Site]) -> Site:
    anchors = {name: anchor for site in reversed(sites) for name, anchor in site.anchors.items()}
    lamps = {name: lamp for site in reversed(sites) for name, lamp in site.luminaires.items()}
    for site in sites:
        moved = [name for name, anchor in site.anchors.items() if anchor.position != anchors[name].position]
        moved += [name for name, lamp in site.luminaires.items() if lamp.position != lamps[name].position]
        if moved:
            raise InputError(
                f"the surveys disagree on where {', '.join(moved)} is; give one file with --site"
            )
    stated = _first_stated(sites, ("map", "yaw", "radio_map", "datum"))
    unplaced = {
        name: one for site in reversed(sites) for name, one in site.unplaced.items() if name not in anchors
    }
    return Site(anchors, lamps, **stated, unplaced=unplaced, floors=_merged_floors(sites))


def _merged_floors(sites: Sequence[Site]) -> dict[int, Floor]:
    floors = {}
    for number in sorted({number for site in sites for number in site.floors}):
        own = [site.floors[number] for site in sites if number in site.floors]
        for field in "name", "elevation":
            if len({getattr(floor, field) for floor in own} - {None}) > 1:
                raise InputError(
                    f"the surveys disagree on the {field} of floor {number}; give one file with --site"
                )
        floors[number] = Floor(**_first_stated(own, [field.name for field in fields(Floor)]))
    return floors


def _first_stated(items: Sequence[object], names: Iterable[str]) -> dict[str, Any]:
    return {
        name: next((value for item in items if (value := getattr(item, name)) is not None), None)
        for name in names
    }


def _read_map(path: Path) -> tuple[dict[str, object], Path]:
    """Its entries as Nav2 reads them, and its image."""
    entries = read_map_fields(path)
    image = entries.pop("image").file()
    return {name: _as_typed(entry) for name, entry in entries.items()}, image


def _as_typed(entry: Entry) -> object:
    if not entry.is_text:
        return list(entry.vector())
    if (word := entry.text().lower()).isalpha():
        return {"true": 1, "yes": 1, "false": 0, "no": 0}.get(word, word)
    return int(entry.number()) if word.isdigit() else entry.number()
