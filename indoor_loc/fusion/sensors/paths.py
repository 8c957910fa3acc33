"""The radio path from a tag to an anchor, which ranges and range differences are both made of."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from indoor_loc.estimate import Array, SourceStatus
from indoor_loc.fusion.correction import Mixture
from indoor_loc.fusion.sensors import learning
from indoor_loc.fusion.sensors.learning import Columns
from indoor_loc.fusion.sensors.radios import RADIOS, RadioErrors
from indoor_loc.fusion.state import LAST_USED, OUTLIER_SHARE, POSITION, VARIANCE, VELOCITY, State
from indoor_loc.measurements import Range, RangeDifference
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Radio, Site

Reading = TypeVar("Reading", Range, RangeDifference)

# Detours as Gaussians on a ladder of lengths: together, a long tail on one side only.
LADDER = np.array((1.0, 3.0, 9.0, 27.0))
LADDER_WEIGHTS = np.array((0.5, 0.3, 0.15, 0.05))
LADDER_WIDTH = 0.5
WILD_SHARE, WILD_SIGMA = 0.005, 20.0

PERSISTENCE = 0.4
"""How far a path's chance of being blocked follows its recent readings."""

TOO_SHORT = 3.5
"""Standard deviations."""
FITTING_SHARE = 0.3
SUSPICION_TIME, PARDON_TIME = 3.0, 300.0
DISTRUST_SIGMA = 10.0

MULTIPATH_RATE = 0.4
OWN_SHARE = 0.15
"""How far a path's multipath variance follows its own error rather than that of all paths."""


class Path(NamedTuple):
    anchor: str
    tag: str
    """Empty where the robot has only one."""


class PathTerms(NamedTuple):
    """Where each path's errors are in the state, and the seconds that its reading stands for."""

    bias: Columns
    multipath: Columns
    intervals: Array


class RadioSensor:
    """What ranges and range differences have in common."""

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
            misplaced=state.suspects.get(name, 0.0) > 1.0,
            bias_sigma=math.sqrt(abs(float(weights @ state.covariance @ weights))),
        )


class Paths:
    """Paths of one radio."""

    def __init__(self, paths: Sequence[Path], site: Site, radios: Mapping[Radio, RadioErrors]) -> None:
        self.names = paths
        self._anchors = anchors = [site.anchors[path.anchor] for path in paths]
        self.radio: Radio = anchors[0].radio
        self.errors = radios[self.radio]
        self.ends = np.array([anchor.position for anchor in anchors])
        self.surveyed = np.array([anchor.range_offset or 0.0 for anchor in anchors])

    def terms(self, state: State) -> PathTerms:
        columns = {}
        for path, anchor in dict(zip(self.names, self._anchors, strict=True)).items():
            term = self.errors.anchor_bias if anchor.range_offset is None else self.errors.surveyed_bias
            columns[path] = (
                state.use(("anchor", path.anchor), term),
                state.column(path, self.errors.multipath),
            )
        bias, multipath = np.array([columns[path] for path in self.names]).T
        return PathTerms(bias, multipath, learning.intervals(state, multipath))

    def novelty(self, intervals: Array) -> Array:
        return np.minimum(intervals / self.errors.blockage_time, 1.0)

    def geometry(self, state: State, tags: Array) -> tuple[Array, Array, Array]:
        """Lengths, their gradients, and the variance that linearising leaves out."""
        offsets = tags - self.ends
        lengths = np.sqrt((offsets * offsets).sum(1)) + 1e-9
        directions = offsets / lengths[:, None]
        covariance = state.covariance[POSITION, POSITION]
        sideways = covariance.trace() - ((directions @ covariance) * directions).sum(1)
        return lengths, directions, 0.5 * sideways * sideways / (lengths * lengths + np.abs(sideways))

    def lengths(self, positions: Array) -> Array:
        offsets = positions[:, None] - self.ends
        lengths: Array = np.sqrt((offsets * offsets).sum(2))
        return lengths

    def mixture(self, lengths: Array, noise: Array, recent_share: Array | None = None) -> Mixture:
        """A good reading, then each rung of the ladder, then a wild one."""
        errors = self.errors
        share = 1 - (1 - errors.blocked_share) * np.exp(lengths / -errors.clear_distance)
        if recent_share is not None:
            share += PERSISTENCE * (recent_share - share)
        weights, means = np.zeros((2, *lengths.shape, len(LADDER) + 2))
        weights[..., 0], weights[..., 1:-1] = 1 - share, share[..., None] * LADDER_WEIGHTS
        means[..., 1:-1] = (errors.detour + errors.detour_per_metre * lengths)[..., None] * LADDER
        variances = (LADDER_WIDTH * means) ** 2 + noise[..., None]
        weights[..., -1], variances[..., -1] = WILD_SHARE, WILD_SIGMA**2 + noise
        return Mixture(weights, means, variances)

    def noise(self, state: State, kind: str) -> float:
        return state.levels.get((kind, self.radio), self.errors.noise**2)

    def distrust(self, state: State) -> Array:
        """Variance to add to each path: none, unless its anchor is not where the site says."""
        if not state.suspects:
            return np.zeros(len(self.names))
        return (
            np.array([state.suspects.get(path.anchor, 0.0) > 1.0 for path in self.names]) * DISTRUST_SIGMA**2
        )

    def learn_misplacement(
        self, state: State, paths: Sequence[Path], errors: Array, variances: Array, intervals: Array
    ) -> None:
        """No obstacle shortens a path. If one anchor keeps reading short while others fit, it has moved."""
        short = errors < -np.sqrt(TOO_SHORT**2 * np.abs(variances) + self.errors.multipath.sigma**2)
        if not (state.suspects or short.any()):
            return
        shares = [
            state.traits[OUTLIER_SHARE, c] for name, c in state.columns.items() if isinstance(name, Path)
        ]
        others_fit = sum(share < FITTING_SHARE for share in shares) >= max(3, len(shares) / 2)
        suspects = dict(state.suspects)
        for path, is_short, interval in zip(paths, short, np.minimum(intervals, 1.0), strict=True):
            suspicion = suspects.pop(path.anchor, 0.0)
            if is_short and others_fit:
                suspicion += interval / SUSPICION_TIME
                suspicion = 2.0 if suspicion > 1.0 else suspicion
            else:
                suspicion -= interval / (PARDON_TIME if suspicion > 1.0 else SUSPICION_TIME)
            if suspicion > 0.0:
                suspects[path.anchor] = suspicion
        state.suspects = suspects

    def learn_multipath(self, state: State, columns: Columns, intervals: Array) -> None:
        """Expectation maximisation, as fast as the paths renew their errors."""
        term, growth = self.errors.multipath, self.errors.multipath_growth
        level = state.levels.get(("multipath", self.radio), term.sigma**2)
        power = np.minimum(state.mean[columns] ** 2 + state.covariance[columns, columns], growth * level)
        renewal = math.hypot(*state.mean[VELOCITY].tolist()) / term.distance + 1 / term.time
        level += min(MULTIPATH_RATE * renewal * intervals.sum(), 0.2) * (power.sum() / len(power) - level)
        level = min(max(level, term.sigma**2), growth * term.sigma**2)
        state.levels["multipath", self.radio] = level
        state.traits[VARIANCE, columns] = level + OWN_SHARE * (power - level)
