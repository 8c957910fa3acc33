"""The radio path from a tag to an anchor, which ranges and range differences are both made of."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.correction import Mixture
from indoor_loc.fusion.sensors import learning
from indoor_loc.fusion.sensors.learning import Columns
from indoor_loc.fusion.sensors.radios import RadioErrors
from indoor_loc.fusion.state import POSITION, VARIANCE, VELOCITY, State
from indoor_loc.site import Radio, Site

# Detours as Gaussians on a ladder of lengths: together, a long tail on one side only.
LADDER = np.array((1.0, 3.0, 9.0, 27.0))
LADDER_WEIGHTS = np.array((0.5, 0.3, 0.15, 0.05))
LADDER_WIDTH = 0.5
WILD_SHARE, WILD_SIGMA = 0.005, 20.0

PERSISTENCE = 0.4
"""How far a path's chance of being blocked follows its recent readings."""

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
