"""The fitter for signal strengths: a radio map."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from indoor_loc.commissioning.calibration.fitter import Fitted
from indoor_loc.commissioning.true_poses import nearest_rows, truth_of
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.building import build_radio_map
from indoor_loc.models.fingerprint.fingerprints import UNHEARD, Fingerprints
from indoor_loc.models.fingerprint.path_loss import PathLoss
from indoor_loc.models.fingerprint.radio_map import RadioMap
from indoor_loc.models.fingerprint.scans import Scan, scans, transmitter_id
from indoor_loc.models.floor_plan import WALL, FloorPlan
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.recordings.recording import Recording
from indoor_loc.site import Site

MOST_TRANSMITTERS = 5000
"""Passing phones keep changing their addresses, so a long survey hears no end of them."""
_HAND_HEIGHT = 1.2
_MOUNTING = 0.3


def fit_signals(site: Site, surveys: Sequence[Recording], method: str | None = None) -> Fitted:
    named = [truth_of(survey).floors is not None for survey in surveys]
    walls = partial(_count_walls, read_floor_plan(site.map)) if site.map and site.anchors else None
    try:
        if any(named) and not all(named):
            raise InputError("some surveys name their floor and some do not; add `floor` to each truth.csv")
        survey = fingerprints_of(surveys)
        sources = _sources(site, survey.transmitters, surveys[0])
        radio_map = build_radio_map(survey, method, all(named), sources, walls)
    except InputError as error:
        return Fitted(site, [], [f"radio map: {error}"])
    return Fitted(replace(site, radio_map=radio_map), _describe(radio_map, len(survey)))


def fingerprints_of(surveys: Sequence[Recording]) -> Fingerprints:
    """Each scan is placed where the receiver was when its entries were heard."""
    found: list[Scan] = []
    labels = [np.empty((0, 5))]
    for number, survey in enumerate(surveys):
        truth = truth_of(survey)
        first, last = truth.stamps[[0, -1]]
        own = [s for s in scans(survey.readings()) if first <= s.heard <= last and _is_audible(s)]
        heard = np.array([scan.heard for scan in own])
        x, y = (np.interp(heard, truth.stamps, axis) for axis in truth.positions.T[:2])
        row = nearest_rows(truth, heard)
        floors = 0 * row if truth.floors is None else truth.floors[row]
        sessions = number + len(surveys) * (0 * row if truth.sessions is None else truth.sessions[row])
        found += own
        labels.append(np.column_stack([x, y, floors, sessions, heard]))
    counts = Counter(name for scan in found for name in scan.levels)
    transmitters = tuple(sorted(name for name, _ in counts.most_common(MOST_TRANSMITTERS)))
    columns = {name: column for column, name in enumerate(transmitters)}
    levels = np.full((len(found), len(columns)), np.nan, np.float32)
    for row_levels, scan in zip(levels, found, strict=True):
        kept = {columns[name]: level for name, level in scan.levels.items() if name in columns}
        row_levels[list(kept)] = list(kept.values())
    table = np.concatenate(labels)
    floors, sessions = table[:, 2:4].T.astype(np.int64)
    return Fingerprints(transmitters, levels, table[:, :2], floors, sessions, table[:, 4])


def _is_audible(scan: Scan) -> bool:
    return max(scan.levels.values()) > UNHEARD


def _sources(site: Site, transmitters: Sequence[str], survey: Recording) -> Array:
    height, positions = survey.robot.height, truth_of(survey).positions
    if height is None:
        height = float(np.median(positions[:, 2])) if positions.shape[1] == 3 else _HAND_HEIGHT
    known = {transmitter_id(name): anchor.position for name, anchor in site.anchors.items()}
    sources: Array = np.array([known.get(name, (np.nan,) * 3) for name in transmitters], float).reshape(-1, 3)
    sources[:, 2] -= height
    return sources


def _count_walls(plan: FloorPlan, source: Array, places: Array) -> Array:
    """A wall that the transmitter hangs on does not count."""
    counts = np.zeros(len(places))
    for rows in np.array_split(np.arange(len(places)), 1 + len(places) // 200):
        rays = places[rows] - source
        lengths = np.hypot(*rays.T)[:, None] + 1e-9
        # Half a cell apart, so that a wall one cell thick is not stepped over.
        along = np.arange(_MOUNTING, max(lengths.max(), _MOUNTING) + plan.resolution, plan.resolution / 2)
        points = source + np.minimum(along / lengths, 1)[..., None] * rays[:, None]
        inside = plan.at(points.reshape(-1, 2)).reshape(len(rows), -1) == WALL
        counts[rows] = np.sum(inside[:, 1:] & ~inside[:, :-1], axis=1)
    return counts


def _describe(radio_map: RadioMap, count: int) -> list[str]:
    lines = [f"radio map: {count} scans of {len(radio_map.transmitters)} transmitters"]
    for name, model in radio_map.models.items():
        line = f"  {name}: held-out mean error {model.accuracy.mean_error:.2f} m"
        if radio_map.has_floors:
            line += f", floor right in {model.accuracy.floors_right:.1%}"
        if isinstance(loss := model.matcher, PathLoss):
            line += f", exponent {loss.exponent:.2f}"
            line += f", {loss.wall_loss:.1f} dB a wall" if loss.wall_loss else ""
        lines.append(line + " (in use)" * (name == radio_map.method))
    return lines
