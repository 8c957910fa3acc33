"""report.html of `check` and `survey`: each anchor as listed and as found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.evaluation.page import plan
from indoor_loc.evaluation.page.document import Column, asset, paragraphs, section, table, write_page
from indoor_loc.evaluation.page.packing import packed
from indoor_loc.evaluation.thinning import evenly
from indoor_loc.evaluation.verdict import Verdict
from indoor_loc.measurements import Vector
from indoor_loc.site import Site

MAX_PATHS, MAX_PATH_POINTS = 40, 600


class Paths:
    """An even sample of the fitted stretches of a drive, however many there are."""

    def __init__(self) -> None:
        self.kept: list[Array] = []
        self._count, self._step = 0, 1

    def add(self, path: Array) -> None:
        if not len(path):
            return
        if self._count % self._step == 0:
            self.kept.append(path[evenly(len(path), MAX_PATH_POINTS)])
        if len(self.kept) > MAX_PATHS:
            self.kept, self._step = self.kept[::2], 2 * self._step
        self._count += 1


@dataclass(frozen=True)
class SiteReport:
    name: str
    summary: str
    verdict: Verdict
    listed: Site
    found: Site
    paths: Sequence[Array] = ()
    notices: Sequence[str] = ()
    changes: Sequence[str] = ()
    sigmas: Mapping[str, Array] = field(default_factory=dict)
    """Of x, y and z, for the anchors that a survey placed."""
    undetermined: Sequence[str] = ()

    def write(self, path: Path) -> None:
        at_fault = {*self.undetermined, *(name for f in self.verdict.findings for name in f.anchors)}
        places = {name: anchor.position for name, anchor in self.found.anchors.items()}
        storeys, unread = plan.storeys(self.found, self.found.floors)
        x, y = np.vstack([np.empty((0, 2)), *(np.vstack((p, (np.nan, np.nan))) for p in self.paths)]).T
        data = {
            "storeys": storeys,
            "marks": plan.marks(self.listed, places, at_fault, self.found),
            "path": {"x": packed(x), "y": packed(y)},
        }
        lead = [self.verdict.html(), section("Notices", paragraphs([*self.notices, *unread]), "notices")]
        rest = [
            section("Anchors", self._table(at_fault), "sources anchors"),
            section("Changed in the files", paragraphs(self.changes), "changes"),
        ]
        write_page(path, self.name, self.summary, lead, asset("site.html"), rest, ["site.js"], data)

    def _table(self, at_fault: set[str]) -> str:
        listed, found = self.listed.anchors, self.found.anchors
        names = list(dict.fromkeys([*listed, *self.listed.unplaced, *found, *self.undetermined]))
        entries = {**self.listed.unplaced, **listed, **found}
        moves = {n: math.dist(listed[n].position, found[n].position) for n in listed if n in found}

        def as_found(name: str) -> str:
            if name not in found or (name in self.undetermined and not moves.get(name)):
                return "not determined"
            return "as listed" if moves.get(name) == 0 else _place(found[name].position)

        floors = {
            n: escape(self.found.floor_label(a.floor)) for n, a in entries.items() if a.floor is not None
        }
        sigmas = {name: f"{anchor.sigma:.2f}" for name, anchor in found.items() if anchor.sigma}
        sigmas |= {name: ", ".join(f"{sigma:.2f}" for sigma in own) for name, own in self.sigmas.items()}
        offsets = {n: f"{a.range_offset:+.2f}" for n, a in found.items() if a.range_offset is not None}
        columns: list[Column] = [
            ("Anchor", {name: f"<button>{escape(name)}</button>" for name in names}),
            ("Floor", floors),
            (
                "As listed (m)",
                {n: _place(listed[n].position) if n in listed else "no position" for n in names},
            ),
            ("As found (m)", {name: as_found(name) for name in names}),
            ("Moved by (m)", {name: f"{move:.2f}" for name, move in moves.items() if move}),
            ("Standard deviation (m)", sigmas),
            ("Range offset (m)", offsets),
        ]
        return table(names, columns, at_fault)


def _place(position: Vector) -> str:
    return ", ".join(f"{value:.2f}" for value in position)
