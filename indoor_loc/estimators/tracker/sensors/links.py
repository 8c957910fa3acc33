"""The radio link from a tag to an anchor, which ranges and range differences are both made of.

Each link has one bias state, for multipath and NLOS alike. Its prior says that the bias is small in line of
sight and positive otherwise, and it jumps when something steps in or out of the way.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import LEARNING, MIXTURE, Bias, RadioErrors
from indoor_loc.estimators.tracker.sensors.nlos import WILD_SIGMA
from indoor_loc.estimators.tracker.state import (
    LAST_USED,
    LOG_PRIOR,
    NLOS_PROBABILITY,
    POSITION,
    STEPPED_IN,
    WAS_OUTLIER,
    Columns,
    State,
)
from indoor_loc.estimators.tracker.update import Fit
from indoor_loc.site import Radio, Site

_ONES = np.ones(3)


class Link(NamedTuple):
    anchor: str
    tag: str
    """Empty where the robot has only one."""


class Lookup:
    """Finds a fixed list of biases in a state. It remembers where, since they seldom move."""

    def __init__(self, biases: Sequence[tuple[Hashable, Bias]]) -> None:
        self._biases = biases
        self._found_in: dict[Hashable, int] | None = None
        self._columns = np.zeros(0, dtype=np.intp)

    def use(self, state: State) -> Columns:
        """The same array for as long as it holds."""
        if state.columns is not self._found_in and state.columns != self._found_in:
            self._columns = np.array([state.column(name, bias) for name, bias in self._biases])
            self._found_in = state.columns
        state.biases[LAST_USED][self._columns] = state.stamp
        return self._columns


class Links:
    """Links of one radio."""

    def __init__(self, names: Sequence[Link], site: Site, errors: RadioErrors) -> None:
        self.names, self.errors = names, errors
        anchors = [site.anchors[link.anchor] for link in names]
        self.radio: Radio = anchors[0].radio
        self.anchors = np.array([anchor.position for anchor in anchors])
        self.surveyed = np.array([anchor.range_offset or 0.0 for anchor in anchors])
        self.biases: list[tuple[Hashable, Bias]] = [(link, errors.multipath) for link in names]
        """Those of the links, and then those of their anchors."""
        self.biases += [(("anchor", link.anchor), errors.anchor_bias) for link in names]

    def lengths(self, positions: Array) -> Array:
        x, y, z = positions.T[:, :, None] - self.anchors.T[:, None]
        lengths: Array = np.sqrt(x * x + y * y + z * z)
        return lengths


def geometry(state: State, offsets: Array) -> tuple[Array, Array, Array]:
    """Of vectors from anchors to tags: lengths, their gradients, and the variance that linearising omits."""
    squares = (offsets * offsets).dot(_ONES) + 1e-18
    lengths = np.sqrt(squares)
    directions = offsets / lengths[:, None]
    if state.is_sharp:
        return lengths, directions, np.zeros(len(lengths))
    covariance = state.covariance[POSITION, POSITION]
    along = (directions.dot(covariance) * directions).dot(_ONES)
    sideways = abs(covariance.item(0) + covariance.item(4) + covariance.item(8) - along)
    return lengths, directions, 0.5 * sideways * sideways / (squares + sideways)


def jumps(state: State, columns: Columns, fit: Fit, errors: RadioErrors) -> list[int]:
    """The rows whose links jumped: an outlier twice running, which a bias of zero or more explains."""
    was_outlier, jumped = state.biases[WAS_OUTLIER], {}
    if min(fit.inliers.tolist()) > 0.5:
        was_outlier[columns] = False
        return []
    outliers = fit.innovations * fit.innovations > LEARNING.jump_gate**2 * fit.variances
    for row in (outliers * was_outlier[columns]).nonzero()[0].tolist():
        column, least = columns.item(row), -2 * math.sqrt(fit.variances.item(row) + errors.multipath.sigma**2)
        if least < (bias := state.mean.item(column) + fit.innovations.item(row)) < 2 * WILD_SIGMA:
            outliers[row], jumped[column] = False, row
            state.biases[STEPPED_IN, column] = bias > -least
    was_outlier[columns] = outliers
    return list(jumped.values())


def with_link_biases(state: State, columns: Columns, fit: Fit) -> Fit:
    """A hypothesis must also answer for the biases by which it explains the readings."""
    nlos, log_prior = state.biases[NLOS_PROBABILITY][columns], state.biases[LOG_PRIOR][columns]
    log_likelihood = fit.log_likelihood + MIXTURE.bias_evidence * sum(log_prior.tolist())
    return Fit(fit.innovations, fit.variances, fit.inliers - fit.inliers * nlos, log_likelihood)
