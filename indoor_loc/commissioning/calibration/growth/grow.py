"""The fitter for walks without truth: places their scans, and adds the sure ones to the site's radio maps."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from indoor_loc.commissioning.calibration.fitter import Fitted
from indoor_loc.commissioning.calibration.growth.placing import Doubt, Placer
from indoor_loc.commissioning.calibration.growth.refitting import grown, stored_scans
from indoor_loc.commissioning.calibration.growth.signal_field import Kernel, Known
from indoor_loc.commissioning.calibration.growth.signatures import (
    full,
    joined,
    loudest,
    signatures_of,
    transmitters_of,
)
from indoor_loc.commissioning.calibration.growth.walk import Walk
from indoor_loc.commissioning.calibration.radio_map import fingerprints_of
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.radio_map import RadioMap, radio_map_of
from indoor_loc.models.floor_plan import Mask
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.recordings.recording import Recording
from indoor_loc.site import Site

HARM, HARM_FOR_NEW_GROUND = 0.1, 0.4
"""Shares by which the held-out error may rise. A wider map has more places to confuse, and is worth it."""
NO_FLOOR = -(2**31)
"""Stands for the floor of a map that names none."""

Surveyed = Mapping[int | None, tuple[RadioMap, Fingerprints]]
"""Each map with its scans, by the floor that owns it. None is for the map of all floors."""


def grow(site: Site, surveys: Sequence[Recording], recordings: Mapping[str, Recording]) -> Fitted:
    """`surveys` are those to which `site.radio_map` has just been fitted, if it has."""
    if not (maps := _surveyed(site, surveys)):
        advice = (
            "its radio map keeps no scans; calibrate again without --method, or with --method knn"
            if site.radio_map or any(floor.radio_map for floor in site.floors.values())
            else "there is no radio map to place it on; add a survey with truth, or give a calibrated --site"
        )
        return Fitted(site, [], [f"{name} has no truth.csv or marks, and {advice}" for name in recordings])
    walks = [Walk(name, recording, session=-1 - n) for n, (name, recording) in enumerate(recordings.items())]
    _place(site, maps, walks)
    lines, reasons = list[str](), list[str]()
    for owner, (_, surveyed) in maps.items():
        added = _add(site, owner, surveyed, walks, all_true=bool(surveys) and owner is None)
        site, lines, reasons = added.site, [*lines, *added.summary], [*reasons, *added.unfitted]
    has_floors = any(owner is not None or radio_map.has_floors for owner, (radio_map, _) in maps.items())
    for walk in walks:
        if walk.sure.any():
            lines.append(f"  {walk.name}: {_described(walk, site if has_floors else None)}")
        else:
            reasons.append(
                f"{walk.name} has no truth, and was left out: {_doubts(walk) or 'it holds no scans'}"
            )
    return Fitted(site, lines, reasons)


def _surveyed(site: Site, surveys: Sequence[Recording]) -> Surveyed:
    found = {}
    for owner in None, *(number for number, floor in site.floors.items() if floor.radio_map):
        if radio_map := radio_map_of(site, owner):
            scans = fingerprints_of(surveys) if surveys and owner is None else stored_scans(radio_map)
            if scans and (not radio_map.has_floors or _on(site, owner, scans).any()):
                found[owner] = radio_map, scans
    return found


def _on(site: Site, owner: int | None, scans: Fingerprints) -> Mask:
    """Which of the scans are from the floors that this owner's map serves."""
    own = [number for number, floor in site.floors.items() if floor.radio_map]
    served: Mask = ~np.isin(scans.floors, own) if owner is None else scans.floors == owner
    return served


def _place(site: Site, maps: Surveyed, walks: Sequence[Walk]) -> None:
    parts = []
    for owner, (radio_map, scans) in maps.items():
        if not radio_map.has_floors:
            scans = replace(scans, floors=np.full(len(scans), NO_FLOOR if owner is None else owner))
        parts.append(scans[_on(site, owner, scans) & full(scans)])
    names = transmitters_of(transmitters_of((), parts), [walk.scans for walk in walks])
    survey = joined(names, parts)
    places = np.asarray(survey.positions @ (1, 1j), complex)
    whole = Known(signatures_of(survey), loudest(survey), places, np.zeros(len(survey)))
    kernel = Kernel.fit(whole.signatures, whole.places, survey.floors)
    stretches = [
        (walk, *part)
        for walk in walks
        for part in walk.stretches(names, whole.signatures, survey.floors, site)
    ]
    for floor in sorted({floor for _, floor, _ in stretches}):
        own = [(walk, stretch) for walk, on, stretch in stretches if on == floor]
        plan = site.map_on(None if floor == NO_FLOOR else floor)
        error = maps[floor if floor in maps else None][0].accuracy.mean_error
        known = whole.among(survey.floors == floor)
        placer = Placer(known, kernel, read_floor_plan(plan) if plan else None, site.yaw, error)
        for (walk, stretch), placement in zip(
            own, placer.place([stretch for _, stretch in own]), strict=True
        ):
            walk.settle(stretch, floor, placement)


def _add(
    site: Site, owner: int | None, surveyed: Fingerprints, walks: Sequence[Walk], all_true: bool
) -> Fitted:
    """Adds the placed scans to one map, unless they harm it."""
    radio_map, rows = radio_map_of(site, owner), [walk.sure & _on(site, owner, walk.scans) for walk in walks]
    parts = [walk.scans[own] for walk, own in zip(walks, rows, strict=True)]
    if radio_map is None or not len(placed := joined(transmitters_of((), parts), parts)):
        return Fitted(site, [])
    if not radio_map.has_floors:
        placed = replace(placed, floors=0 * placed.floors)
    spreads = np.concatenate([walk.spreads[own] for walk, own in zip(walks, rows, strict=True)])
    new, errors = grown(radio_map, surveyed, placed, spreads, all_true)
    title = "radio map" if owner is None else f"radio map of floor {site.floor_label(owner)}"
    lines = [f"{title}: {len(placed)} scans added from walks without truth"]
    if errors:
        effect = f"held-out surveyed scans err by {errors[1]:.2f} m with them, and {errors[0]:.2f} m without"
        beyond = cKDTree(surveyed.positions).query(placed.positions)[0] > 2 * errors[0]
        if errors[1] > errors[0] * (1 + HARM + HARM_FOR_NEW_GROUND * beyond.mean()):
            for walk, own in zip(walks, rows, strict=True):
                walk.doubts[own] = Doubt.HARMFUL
            return Fitted(site, [], [f"{title}: {len(placed)} placed scans were not added, since {effect}"])
        lines.append(f"  {effect}")
    lines.append(f"  {new.method}: expect a mean error of {new.accuracy.mean_error:.2f} m")
    return Fitted(_with_map(site, owner, new), lines)


def _with_map(site: Site, owner: int | None, radio_map: RadioMap) -> Site:
    if owner is None:
        return replace(site, radio_map=radio_map)
    return replace(site, floors={**site.floors, owner: replace(site.floors[owner], radio_map=radio_map)})


def _described(walk: Walk, storeyed: Site | None) -> str:
    line = f"{walk.sure.sum()} of {len(walk.scans)} scans placed"
    if storeyed:
        floors = dict.fromkeys(walk.scans.floors[walk.sure].tolist())
        line += " on floor " + " and ".join(storeyed.floor_label(floor) for floor in floors)
    line += f", spread {np.sqrt(np.mean(walk.spreads[walk.sure] ** 2)):.1f} m"
    return line if walk.sure.all() else f"{line}; left out: {_doubts(walk)}"


def _doubts(walk: Walk) -> str:
    counts = Counter(doubt for doubt in walk.doubts if doubt)
    return ", ".join(f"{n} scan{'s' * (n > 1)} {doubt.value}" for doubt, n in counts.most_common())
