"""Height in a building, as a switching linear model: on a floor, changing speed, or climbing steadily.

The filter is a generalised pseudo-Bayesian one (Bar-Shalom, Li and Kirubarajan, section 11.6). It keeps one
Gaussian for each mode and nearest floor, branches them at each step, and merges them again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array
from indoor_loc.estimators.floors.levels import Levels

Integers = NDArray[np.int64]

HEIGHT, SPEED, ACCELERATION, OFFSET, SCALE, BIAS = range(6)
"""The barometer reads SCALE x HEIGHT + OFFSET, and the accelerometer ACCELERATION + BIAS."""
LEVEL, ACCELERATING, STEADY = range(3)

SWITCH_RATES = np.array([[0.0, 1 / 120, 0.0], [0.0, 0.0, 1.0], [0.0, 0.2, 0.0]])
"""Per second, from the row's mode to the column's. A landing's rate depends on the state."""
ACCELERATION_SIGMAS = np.array([0.0, 0.6, 0.01])
LANDING_RATE, LANDING_SPEED = 3.0, 0.05
LISTED_SLACK, GUESSED_SLACK = 0.1, 0.4
"""Metres by which a climb may end off the floor's height."""
MISLISTED_SHARE, MISLISTED_SLACK = 0.1, 0.8
"""An elevation is often a guess."""
LISTED_SCALE, GUESSED_SCALE = 0.02, 0.15
"""Of the barometer's scale: the air's temperature, or the height of a storey too."""
DRIFT = 0.045
"""Metres per root second, by weather and ventilation."""
JUMP_RATE, JUMP = 1 / 600, 2.0
"""A door or a fan changes the pressure at once, by as much as this many metres."""
BIAS_SIGMA, BIAS_DRIFT = 0.5, 0.001
JOLT_SHARE, JOLT = 0.01, 1.0
UNSEEN_MOVE_RATE, MISSED_MOVE_RATE = 1 / 60, 1e-5
"""Of being on another floor all at once: without a sensor of height, and in spite of one."""
UNLISTED_SHARE = 0.1
"""Of the rate of landing, for a floor that a site with elevations leaves out."""
LONGEST_MOTION = 2.0
PRUNE_BELOW = -25.0
MAX_COMPONENTS = 24
_UNKNOWN_OFFSET = 1e4


class Sample(NamedTuple):
    value: float
    variance: float


class Evidence(Protocol):
    """What anchors, lamps or scans say of the floor."""

    @property
    def floors(self) -> Sequence[int]:
        """Those that they point to."""

    def log_likelihoods(self, heights: Array, sides: Integers) -> Array:
        """For each height, and its row of `sides`: the nearest floor, and the one at the other end of a ride.

        On a ride the robot may be on either side of the slab, so the better of the two counts.
        """


@dataclass(frozen=True)
class Mixture:
    modes: Integers
    log_weights: Array
    means: Array
    covariances: Array

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Mixture":
        return Mixture(self.modes[rows], self.log_weights[rows], self.means[rows], self.covariances[rows])

    def __add__(self, other: "Mixture") -> "Mixture":
        return Mixture(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def weighted(self, log_factors: Array | float) -> "Mixture":
        return Mixture(self.modes, self.log_weights + log_factors, self.means, self.covariances)

    def widened(self, covariance: Array) -> "Mixture":
        return Mixture(self.modes, self.log_weights, self.means, self.covariances + covariance)

    def updated(self, jacobians: Array, innovations: Array, noise: float) -> "Mixture":
        """By one measurement. The weights take its likelihood."""
        cross = (self.covariances @ jacobians[..., None])[..., 0]
        variances = np.sum(cross * jacobians, axis=-1) + noise
        gains = cross / variances[:, None]
        return Mixture(
            self.modes,
            self.log_weights - 0.5 * (innovations**2 / variances + np.log(math.tau * variances)),
            self.means + gains * innovations[:, None],
            self.covariances - gains[:, :, None] * cross[:, None, :],
        )


class VerticalFilter:
    def __init__(self, levels: Levels, log_priors: Mapping[int, float]) -> None:
        """It starts on one of the floors that have a prior. A tie goes to the one nearest the ground."""
        self._levels, floors = levels, list(log_priors)
        means = np.zeros((len(floors), 6))
        means[:, HEIGHT], means[:, SCALE] = [levels.height(floor) for floor in floors], 1.0
        scale = LISTED_SCALE if levels.listed else GUESSED_SCALE
        covariance = np.diag((0.0, 0.0, 0.0, _UNKNOWN_OFFSET, scale, BIAS_SIGMA)) ** 2
        self.mixture = Mixture(
            np.full(len(floors), LEVEL),
            np.array([log_priors[floor] - 1e-3 * abs(floor) for floor in floors]),
            means,
            np.tile(covariance, (len(floors), 1, 1)),
        )
        self.floors = np.array(floors)
        """The nearest floor to each component."""
        self._move_chance = 0.0

    def step(
        self,
        seconds: float,
        senses_height: bool,
        altitude: Sample | None,
        acceleration: Sample | None,
        evidence: Sequence[Evidence],
    ) -> None:
        mixture = self.mixture.widened(np.diag((0, 0, 0, DRIFT**2 * seconds, 0, BIAS_DRIFT**2 * seconds)))
        span = min(seconds, LONGEST_MOTION)
        rides = senses_height or bool(np.any(mixture.modes != LEVEL))
        if rides:
            mixture = _predicted(_switched(mixture, span, may_leave=senses_height), span)
        if acceleration:
            mixture = _with_acceleration(mixture, acceleration)
        if altitude:
            mixture = _with_altitude(mixture, altitude, seconds)
        if rides:
            mixture = self._landed(mixture, span)
        self._move_chance += seconds * (MISSED_MOVE_RATE if senses_height else UNSEEN_MOVE_RATE)
        if named := sorted({floor for one in evidence for floor in one.floors}):
            mixture += self._moved(mixture, named)
        self._merge(mixture)
        if evidence:
            heights, sides = self.mixture.means[:, HEIGHT], self._sides()
            mixture = self.mixture.weighted(sum(one.log_likelihoods(heights, sides) for one in evidence))
            self.mixture = mixture.weighted(-mixture.log_weights.max())

    def _sides(self) -> Integers:
        levels, rides = self._levels, (self.mixture.modes != LEVEL).tolist()
        rows = zip(self.floors.tolist(), self.mixture.means[:, HEIGHT].tolist(), rides, strict=True)
        return np.array([(n, levels.beside(n, riding * (h - levels.height(n)))) for n, h, riding in rows])

    def _nearest(self, mixture: Mixture) -> Integers:
        return np.array([self._levels.nearest(height) for height in mixture.means[:, HEIGHT].tolist()], int)

    def _landed(self, mixture: Mixture, seconds: float) -> Mixture:
        """The hazard of a landing is a Gaussian in the speed and in the height above the nearest floor."""
        rows = np.flatnonzero(mixture.modes != LEVEL)
        mislisted = np.repeat((False, True), len(rows))
        riders, levels = mixture[rows := np.tile(rows, 2)], self._levels
        floors = self._nearest(riders).tolist()
        heights = np.array([levels.height(floor) for floor in floors])
        listed = np.array([floor in levels.listed for floor in floors], bool)
        slacks = np.where(listed, np.where(mislisted, MISLISTED_SLACK, LISTED_SLACK), GUESSED_SLACK)
        # The barometer has seen the true climb, so whatever the height is moved by, the offset takes back.
        slip = np.zeros((len(floors), 6))
        slip[:, HEIGHT], slip[:, OFFSET] = slacks, -slacks * riders.means[:, SCALE]
        landed, axes = riders.widened(slip[:, :, None] * slip[:, None, :]), np.eye(6)
        landed = landed.updated(axes[HEIGHT], heights - landed.means[:, HEIGHT], 0.0)
        landed = landed.updated(axes[SPEED], -landed.means[:, SPEED], LANDING_SPEED**2)
        nearness = np.exp(landed.log_weights - riders.log_weights) * math.tau * slacks * LANDING_SPEED
        rates = LANDING_RATE * np.where(listed | (not levels.listed), 1.0, UNLISTED_SHARE)
        hazards = (
            -np.expm1(-rates * seconds) * nearness * np.where(mislisted, MISLISTED_SHARE, 1 - MISLISTED_SHARE)
        )
        landed = _at_rest(landed, heights, riders.log_weights + np.log(hazards + 1e-300))
        return mixture.weighted(np.log1p(-np.bincount(rows, hazards, len(mixture.modes)))) + landed

    def _moved(self, mixture: Mixture, floors: Sequence[int]) -> Mixture:
        """The best component, put on each of `floors`. This is also how a wrong floor is recovered from."""
        moved = mixture[np.full(len(floors), np.argmax(mixture.log_weights))]
        heights = np.array([self._levels.height(floor) for floor in floors])
        # The barometer's reading, SCALE x HEIGHT + OFFSET, must stay what it is.
        carry = np.tile(np.eye(6), (len(floors), 1, 1))
        carry[:, OFFSET, SCALE] = moved.means[:, HEIGHT] - heights
        means = (carry @ moved.means[..., None])[..., 0]
        carry[:, OFFSET, HEIGHT] = moved.means[:, SCALE]
        covariances = carry @ moved.covariances @ carry.transpose(0, 2, 1)
        chance, self._move_chance = min(self._move_chance, 1.0), 0.0
        log_weights = moved.log_weights + math.log(chance)
        return _at_rest(Mixture(moved.modes, log_weights, means, covariances), heights, log_weights)

    def _merge(self, mixture: Mixture) -> None:
        mixture = mixture.weighted(-mixture.log_weights.max())
        mixture = mixture[mixture.log_weights > PRUNE_BELOW]
        keys, groups = np.unique(3 * self._nearest(mixture) + mixture.modes, return_inverse=True)
        shares = (groups == np.arange(len(keys))[:, None]) * np.exp(mixture.log_weights)
        totals = shares.sum(axis=1)
        shares /= totals[:, None]
        means = shares @ mixture.means
        apart = mixture.means - means[groups]
        moments = mixture.covariances + apart[:, :, None] * apart[:, None, :]
        covariances = (shares @ moments.reshape(-1, 36)).reshape(-1, 6, 6)
        # Every floor stays in play for as long as nothing has told them apart.
        best = np.argsort(-totals, kind="stable")[: max(MAX_COMPONENTS, int(np.sum(totals > 0.1)))]
        self.mixture = Mixture(keys % 3, np.log(totals), means, covariances)[best]
        self.floors = (keys // 3)[best]


def _at_rest(mixture: Mixture, heights: Array, log_weights: Array) -> Mixture:
    kept = np.arange(6) > ACCELERATION
    means = mixture.means * kept
    means[:, HEIGHT] = heights
    return Mixture(
        np.full(len(heights), LEVEL), log_weights, means, mixture.covariances * np.outer(kept, kept)
    )


def _switched(mixture: Mixture, seconds: float, may_leave: bool) -> Mixture:
    chances = -np.expm1(-SWITCH_RATES * seconds)
    chances[LEVEL] *= may_leave
    chances += np.diag(1 - chances.sum(axis=1))
    rows, modes = np.nonzero(chances[mixture.modes])
    branches = mixture[rows].weighted(np.log(chances[mixture.modes[rows], modes]))
    return Mixture(modes.astype(np.int64), branches.log_weights, branches.means, branches.covariances)


def _predicted(mixture: Mixture, seconds: float) -> Mixture:
    """With an acceleration that is constant over the step, and independent of the last one."""
    transition = np.eye(6)
    transition[HEIGHT, SPEED], transition[ACCELERATION, ACCELERATION] = seconds, 0.0
    push = np.array((seconds**2 / 2, seconds, 1.0, 0.0, 0.0, 0.0))
    noise = ACCELERATION_SIGMAS[mixture.modes, None, None] ** 2 * np.outer(push, push)
    covariances = transition @ mixture.covariances @ transition.T + noise
    return Mixture(mixture.modes, mixture.log_weights, mixture.means @ transition.T, covariances)


def _with_acceleration(mixture: Mixture, sample: Sample) -> Mixture:
    jacobian = np.eye(6)[ACCELERATION] + np.eye(6)[BIAS]
    innovations = sample.value - mixture.means @ jacobian
    # A bump on a level floor must not start a ride.
    level = mixture.modes == LEVEL
    jolted = mixture[level].weighted(math.log(JOLT_SHARE)).updated(jacobian, innovations[level], JOLT**2)
    return mixture.updated(jacobian, innovations, sample.variance) + jolted


def _with_altitude(mixture: Mixture, sample: Sample, seconds: float) -> Mixture:
    jumped = mixture.widened(np.diag(np.eye(6)[OFFSET]) * JUMP**2)
    mixture += jumped.weighted(math.log(-math.expm1(-JUMP_RATE * seconds)))
    means, jacobians = mixture.means, np.zeros_like(mixture.means)
    jacobians[:, HEIGHT], jacobians[:, OFFSET], jacobians[:, SCALE] = means[:, SCALE], 1.0, means[:, HEIGHT]
    predicted = means[:, SCALE] * means[:, HEIGHT] + means[:, OFFSET]
    return mixture.updated(jacobians, sample.value - predicted, sample.variance)
