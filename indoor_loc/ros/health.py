"""Puts an estimator's status into plain words for /diagnostics."""

import math
import time
from collections.abc import Iterator, Mapping

import numpy as np

from indoor_loc.core.source_activity import about_misplaced
from indoor_loc.estimate import Array, DropReason, Estimate, SourceStatus, Status
from indoor_loc.estimators.checker.geometry import is_in_line
from indoor_loc.ros.diagnostics import ERROR, OK, WARN, Finding
from indoor_loc.site import Site

RECENT = 5.0
BLOCKED_SHARE = 0.5
MAX_DILUTION = 4.0

_PHASES = {
    "waiting": (
        WARN,
        "No fix yet: waiting for readings from three or more anchors or lamps of the site file, "
        "for a scan that its radio map knows, or for GNSS, peers or another source's pose",
    ),
    "tracking": (OK, "Tracking"),
    "coasting": (
        WARN,
        "Coasting: no anchor, lamp or other reference has been heard lately, so the error is growing",
    ),
    "lost": (ERROR, "Lost: the readings disagree with the pose. If this lasts, see the status installation"),
}
_DROPS: dict[DropReason, str] = {
    "unknown_id": "Not in the site or robot file: {ids}",
    "late": "Readings arrive too late to be used. Check the drivers' stamps and the network",
    "invalid": "Readings are NaN, infinite or absurdly large",
    "duplicate": "Readings arrive twice. Is a driver running twice?",
}


def is_heard(source: SourceStatus | None, now: float) -> bool:
    return source is not None and now - source.last_heard < RECENT


def is_blocked(source: SourceStatus) -> bool:
    return source.outlier_share > BLOCKED_SHARE


class Health:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._counts: Mapping[DropReason, int] = {}
        self._last_drop: dict[DropReason, float] = {}

    def findings(self, status: Status, pose: Estimate | None, now: float) -> Iterator[Finding]:
        yield _about_pose(status, pose, self._site)
        yield self._about_readings(status)
        heard = {name: source for name, source in status.sources.items() if is_heard(source, now)}
        if heard:
            yield _about_sources(heard, is_explained=bool(status.findings))
        used = [name for name, source in heard.items() if not source.misplaced]
        anchors = [
            status.places.get(name) or self._site.anchors[name].position
            for name in used
            if name in status.places or name in self._site.anchors
        ]
        is_told = any(finding.part == "geometry" for finding in status.findings)
        if pose and anchors and len(anchors) == len(used) and not is_told:
            yield _about_geometry(np.array(anchors), pose.position)

    def _about_readings(self, status: Status) -> Finding:
        for reason, count in status.dropped.items():
            if count > self._counts.get(reason, 0):
                self._last_drop[reason] = time.monotonic()
        self._counts = status.dropped
        problems = [
            words.format(ids=", ".join(status.unknown_ids))
            for reason, words in _DROPS.items()
            if status.dropped.get(reason) and time.monotonic() - self._last_drop[reason] < RECENT
        ]
        problems += status.notices
        values = {"accepted": status.accepted} | {f"dropped: {why}": n for why, n in status.dropped.items()}
        return Finding(
            "readings", WARN if problems else OK, "; ".join(problems) or "None dropped lately", values
        )


def _about_pose(status: Status, pose: Estimate | None, site: Site) -> Finding:
    level, message = _PHASES[status.phase]
    values = {name: f"{value:.4f}" for name, value in status.learnt.items() if name != "floor"}
    if pose:
        values["horizontal sigma (m)"] = f"{math.sqrt(pose.covariance[0, 0] + pose.covariance[1, 1]):.3f}"
        if pose.floor is not None:
            values["floor"] = site.floor_label(pose.floor)
        if level == OK and not pose.heading_known:
            message += ". The heading is unknown: it comes from motion, several tags or initialpose"
    return Finding("pose", level, message, values)


def _about_sources(heard: Mapping[str, SourceStatus], is_explained: bool) -> Finding:
    values = {
        name: f"bias {source.bias:+.3f} +/- {source.bias_sigma:.3f}, {source.outlier_share:.0%} outliers"
        if source.bias_sigma
        else "heard"
        for name, source in heard.items()
    }
    if blocked := [name for name, source in heard.items() if is_blocked(source) and not source.misplaced]:
        values["blocked"] = ", ".join(blocked)
    problem = "" if is_explained else about_misplaced(heard)
    return Finding("sources", WARN if problem else OK, problem or f"{len(heard)} heard", values)


def _about_geometry(anchors: Array, position: Array) -> Finding:
    if len(anchors) < 3:
        return Finding("geometry", WARN, f"Poor geometry: only {len(anchors)} of the anchors can be heard")
    if is_in_line(anchors):
        return Finding(
            "geometry", WARN, "Poor geometry: the anchors heard are in one line. Add one beside it"
        )
    offsets = anchors - position
    directions = offsets[:, :2] / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-6)
    dilution = math.sqrt(np.trace(np.linalg.inv(directions.T @ directions + 1e-9 * np.eye(2))))
    values = {"horizontal dilution of precision": f"{dilution:.1f}"}
    if dilution > MAX_DILUTION:
        return Finding("geometry", WARN, "Poor geometry: the anchors heard are all in one direction", values)
    return Finding("geometry", OK, "Good", values)
