"""The radio path from a tag to an anchor, which ranges and range differences are both made of."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.correction import ones
from indoor_loc.estimators.tracker.sensors.detours import Detours
from indoor_loc.estimators.tracker.sensors.learning import Columns
from indoor_loc.estimators.tracker.sensors.radios import RadioErrors
from indoor_loc.estimators.tracker.state import LAST_USED, POSITION, VARIANCE, VELOCITY, State, Term
from indoor_loc.site import Radio, Site

MULTIPATH_RATE = 0.4
OWN_SHARE = 0.15
"""How far a path's multipath variance follows its own error rather than that of all paths."""


class Path(NamedTuple):
    anchor: str
    tag: str
    """Empty where the robot has only one."""


class Terms:
    """Finds a fixed list of terms in a state. It remembers where, since they seldom move."""

    def __init__(self, terms: Sequence[tuple[Hashable, Term]]) -> None:
        self._terms = terms
        self._found_in: dict[Hashable, int] | None = None
        self._columns = np.zeros(0, dtype=np.intp)

    def columns(self, state: State) -> Columns:
        """The same array for as long as it holds."""
        if state.columns is not self._found_in and state.columns != self._found_in:
            self._columns = np.array([state.column(name, term) for name, term in self._terms])
            self._found_in = state.columns
        return self._columns

    def use(self, state: State) -> Columns:
        """For terms that readings are about to use."""
        columns = self.columns(state)
        state.traits[LAST_USED][columns] = state.stamp
        return columns


class Paths:
    """Paths of one radio."""

    def __init__(self, paths: Sequence[Path], site: Site, errors: RadioErrors, detours: Detours) -> None:
        self.names, self.errors, self.mixture = paths, errors, detours.mixture
        self._site = site
        self._all_biases: tuple[object, list[int]] = None, []
        anchors = [site.anchors[path.anchor] for path in paths]
        self.radio: Radio = anchors[0].radio
        self.ends = np.array([anchor.position for anchor in anchors])
        self.surveyed = np.array([anchor.range_offset or 0.0 for anchor in anchors])
        self.biases: list[tuple[Hashable, Term]] = [
            (("anchor", path.anchor), errors.anchor_bias if a.range_offset is None else errors.surveyed_bias)
            for path, a in zip(paths, anchors, strict=True)
        ]
        self.multipath = Terms([(path, errors.multipath) for path in paths])

    def all_biases(self, state: State) -> list[int]:
        """The columns for every anchor of this radio in earshot, on these paths or not."""
        found_in, columns = self._all_biases
        if found_in is not state.columns:
            heard = dict.fromkeys(name.anchor for name in state.columns if isinstance(name, Path))
            names = (("anchor", anchor) for anchor in heard if self._site.anchors[anchor].radio == self.radio)
            columns = [state.columns[name] for name in names if name in state.columns]
            self._all_biases = state.columns, columns
        return columns

    def novelty(self, intervals: Array) -> Array:
        return np.minimum(intervals / self.errors.blockage_time, 1.0)

    def geometry(self, state: State, tags: Array) -> tuple[Array, Array, Array]:
        """Lengths, their gradients, and the variance that linearising leaves out."""
        offsets = tags - self.ends
        squares = (offsets * offsets).dot(ones(3)) + 1e-18
        lengths = np.sqrt(squares)
        directions = offsets / lengths[:, None]
        covariance = state.covariance[POSITION, POSITION]
        along = (directions.dot(covariance) * directions).dot(ones(3))
        sideways = abs(sum(covariance.diagonal().tolist()) - along)
        return lengths, directions, 0.5 * sideways * sideways / (squares + sideways)

    def lengths(self, positions: Array) -> Array:
        x, y, z = positions.T[:, :, None] - self.ends.T[:, None]
        lengths: Array = np.sqrt(x * x + y * y + z * z)
        return lengths

    def noise(self, state: State, kind: str) -> float:
        return state.levels.get((kind, self.radio), self.errors.noise**2)

    def learn_multipath(self, state: State, columns: Columns, intervals: Array) -> None:
        """Expectation maximisation, as fast as the paths renew their errors."""
        term, growth = self.errors.multipath, self.errors.multipath_growth
        level, errors = state.levels.get(("multipath", self.radio), term.sigma**2), state.mean[columns]
        power = np.minimum(errors * errors + state.covariance.diagonal()[columns], growth * level)
        renewal = math.hypot(*state.mean[VELOCITY].tolist()) / term.distance + 1 / term.time
        rate = min(MULTIPATH_RATE * renewal * sum(intervals.tolist()), 0.2)
        level += rate * (sum(power.tolist()) / len(power) - level)
        level = min(max(level, term.sigma**2), growth * term.sigma**2)
        state.levels["multipath", self.radio] = level
        state.traits[VARIANCE][columns] = OWN_SHARE * power + (1 - OWN_SHARE) * level
