"""What the sensors that work between tags and anchors have in common."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from indoor_loc.estimate import Array, SourceStatus
from indoor_loc.fusion.sensors.misplacement import is_misplaced
from indoor_loc.fusion.sensors.paths import Path
from indoor_loc.fusion.sensors.radios import RADIOS
from indoor_loc.fusion.state import LAST_USED, OUTLIER_SHARE, POSITION, State
from indoor_loc.measurements import Bearing, Range, RangeDifference
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

Reading = TypeVar("Reading", Range, RangeDifference, Bearing)


class TagSensor:
    """Readings between the robot's tags and the site's anchors."""

    needs_heading = False

    def __init__(self, site: Site, robot: Robot) -> None:
        self.site, self.robot = site, robot
        self.lever_arms: Sequence[Sequence[float]] = (
            ([*robot.tags.values()] or [ORIGIN]) if site.anchors else []
        )
        self._several_tags = len(robot.tags) > 1

    def tag(self, reading: Reading) -> str:
        return (reading.tag or "") if self._several_tags else ""

    def arms(self, readings: Sequence[Reading]) -> Array | None:
        return np.array([self.robot.lever_arm(r.tag) for r in readings]) if self.robot.tags else None


class RadioSensor(TagSensor):
    """Ranges or range differences."""

    def by_radio(self, readings: Sequence[Reading]) -> list[list[Reading]]:
        groups = defaultdict(list)
        for reading in readings:
            groups[self.site.anchors[reading.anchor].radio].append(reading)
        return list(groups.values())

    def describe(self, state: State) -> tuple[dict[str, SourceStatus], dict[str, float]]:
        paths = defaultdict(list)
        for name, column in state.columns.items():
            if isinstance(name, Path):
                paths[name.anchor].append(column)
        sources = {anchor: self._describe(state, anchor, columns) for anchor, columns in paths.items()}
        learnt = {}
        for radio in RADIOS:
            for term, label, base in ("offset", "range offset (m)", 0.0), ("scale", "range scale", 1.0):
                if (term, radio) in state.columns:
                    learnt[f"{radio} {label}"] = base + float(state.mean[state.columns[term, radio]])
            for kind in "range", "TDoA":
                if (kind, radio) in state.levels:
                    learnt[f"{radio} {kind} noise (m)"] = math.sqrt(state.levels[kind, radio])
        return sources, learnt

    def _describe(self, state: State, name: str, paths: list[int]) -> SourceStatus:
        anchor = self.site.anchors[name]
        distance = math.dist(anchor.position, state.mean[POSITION])
        weights = np.zeros(len(state.mean))
        for term, weight in (
            (("anchor", name), 1),
            (("offset", anchor.radio), 1),
            (("scale", anchor.radio), distance),
        ):
            if term in state.columns:
                weights[state.columns[term]] = weight
        return SourceStatus(
            last_heard=float(state.traits[LAST_USED, paths].max()),
            outlier_share=float(state.traits[OUTLIER_SHARE, paths].mean()),
            bias=float(weights @ state.mean) + (anchor.range_offset or 0.0),
            misplaced=is_misplaced(state, name),
            bias_sigma=math.sqrt(abs(float(weights @ state.covariance @ weights))),
        )
