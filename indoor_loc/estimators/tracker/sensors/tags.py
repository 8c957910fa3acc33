"""What the sensors that work between tags and anchors have in common."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from indoor_loc.estimate import Array, SourceStatus
from indoor_loc.estimators.tracker.parameters import RadioErrors
from indoor_loc.estimators.tracker.sensors.links import Link, Links
from indoor_loc.estimators.tracker.sensors.misplacement import is_misplaced
from indoor_loc.estimators.tracker.sensors.radio_biases import MULTIPATH, RadioBiases
from indoor_loc.estimators.tracker.state import LAST_USED, NLOS_PROBABILITY, OUTLIER_RATE, POSITION, State
from indoor_loc.measurements import Bearing, Range, RangeDifference
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Radio, Site

REMEMBERED_ROUNDS = 256

Reading = TypeVar("Reading", Range, RangeDifference, Bearing)
Round = TypeVar("Round")


class Rounds(dict[tuple[Any, ...], Round]):
    """A radio asks the same anchors again and again, so what follows from a list of links is kept."""

    def __init__(self, create: Callable[[Sequence[Any]], Round]) -> None:
        self._create = create

    def __missing__(self, links: tuple[Any, ...]) -> Round:
        if len(self) == REMEMBERED_ROUNDS:
            del self[next(iter(self))]
        self[links] = created = self._create(links)
        return created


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

    def arms(self, tags: Sequence[str]) -> Array | None:
        """None where every tag is at the body origin."""
        arms = np.array([self.robot.lever_arm(tag if self._several_tags else None) for tag in tags])
        return arms if arms.any() else None


class RadioSensor(TagSensor):
    """Ranges or range differences."""

    def __init__(self, site: Site, robot: Robot, errors: Mapping[Radio, RadioErrors]) -> None:
        super().__init__(site, robot)
        self._errors = errors
        in_use = {anchor.radio for anchor in site.anchors.values()}
        self.priors = {
            radio: RadioBiases(site, radio, errors[radio], robot.platform == "wheeled")
            for radio in sorted(in_use)
        }

    def by_radio(self, readings: Sequence[Reading]) -> Iterable[Sequence[Reading]]:
        if len(self.priors) == 1:
            return (readings,)
        groups = defaultdict(list)
        for reading in readings:
            groups[self.site.anchors[reading.anchor].radio].append(reading)
        return groups.values()

    def links(self, names: Sequence[Link]) -> Links:
        return Links(names, self.site, self._errors[self.site.anchors[names[0].anchor].radio])

    def describe(self, state: State) -> tuple[dict[str, SourceStatus], dict[str, float]]:
        links = defaultdict(list)
        for name, column in state.columns.items():
            if isinstance(name, Link):
                links[name.anchor].append(column)
        sources = {anchor: self._describe(state, anchor, columns) for anchor, columns in links.items()}
        learnt = {}
        for radio in self.priors:
            for bias, label, base in ("offset", "range offset (m)", 0.0), ("scale", "range scale", 1.0):
                if (bias, radio) in state.columns:
                    learnt[f"{radio} {label}"] = base + float(state.mean[state.columns[bias, radio]])
            for kind in "range", "TDoA":
                if noise := state.sensors.get((kind, radio)):
                    learnt[f"{radio} {kind} noise (m)"] = math.sqrt(noise.variance)
        for radio, priors in self.priors.items():
            if own := priors.learnt(state):
                learnt[f"{radio} multipath (m)"] = math.sqrt(own.sizes.variances[MULTIPATH])
                learnt[f"{radio} odds of NLOS, over the usual"] = float(own.nlos_odds)
        return sources, learnt

    def _describe(self, state: State, name: str, links: list[int]) -> SourceStatus:
        anchor = self.site.anchors[name]
        weights = {
            ("anchor", name): 1.0,
            ("offset", anchor.radio): 1.0,
            ("scale", anchor.radio): math.dist(anchor.position, state.mean[POSITION].tolist()),
        }
        terms = [(state.columns[bias], weight) for bias, weight in weights.items() if bias in state.columns]
        figure, covariance = state.biases.item, state.covariance.item
        clear = sum([(1 - figure(OUTLIER_RATE, c)) * (1 - figure(NLOS_PROBABILITY, c)) for c in links])
        return SourceStatus(
            last_heard=max([figure(LAST_USED, column) for column in links]),
            outlier_share=1 - clear / len(links),
            bias=sum([w * state.mean.item(column) for column, w in terms]) + (anchor.range_offset or 0.0),
            misplaced=is_misplaced(state, name),
            bias_sigma=math.sqrt(abs(sum([v * w * covariance(i, j) for i, v in terms for j, w in terms]))),
        )
