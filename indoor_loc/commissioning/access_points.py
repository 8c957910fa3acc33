"""Locates and synchronises an access point from beacons overheard by agents that have GNSS time.

One-way stamps cannot tell a clock's offset from an unknown distance, so both are solved for together.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares

from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import lengths_of, offsets_from
from indoor_loc.measurements import Range
from indoor_loc.models.radio.oscillator import GNSS_TIME_ERROR, SPEED_OF_LIGHT, Oscillator

STAMP_SIGMA = SPEED_OF_LIGHT * GNSS_TIME_ERROR / 3**0.5
LISTENER_SIGMA, LISTENER_TIME = 1.0, 60.0
"""The error of a listener's position, and the seconds that it lasts."""
MAX_SKEW = 1e-4
FEWEST, MOST = 5, 400
REACH, GRID, STARTS = 60.0, 30, 12
MAX_SIGMA = 3.0
MAX_REDUCED_CHI_SQUARED = 4.0
AMBIGUITY_CHI_SQUARED = 9.0
"""A second place rules out a survey if its chi-squared is within this of the best."""


class Beacon(NamedTuple):
    received: float
    """In GNSS time."""
    sent: float
    """By the access point's clock."""
    listener: str
    position: tuple[float, float] | None
    """Of the listener; None while it is indoors."""

    @property
    def pseudorange(self) -> float:
        return SPEED_OF_LIGHT * (self.received - self.sent)


class Surveyed(NamedTuple):
    position: Array
    covariance: Array
    offset: float
    skew: float
    """The clock is ahead by offset + skew x GNSS time."""


def survey(beacons: Sequence[Beacon], rise: float, clock: Oscillator) -> Surveyed:
    """`rise` is the access point's height over the listeners. Raises InputError if it cannot be placed."""
    located = _thinned(sorted((b for b in beacons if b.position), key=lambda b: b.received))
    if len(located) < FEWEST:
        raise InputError(f"heard {len(located)} times from known positions, and needs {FEWEST}")
    problem = _Problem(located, rise, clock)
    low, high = problem.listeners[:, :2].min(0) - REACH, problem.listeners[:, :2].max(0) + REACH
    grid = np.stack(np.meshgrid(*np.linspace(low, high, GRID).T), axis=-1).reshape(-1, 2)
    starts = grid[np.argsort((problem.residuals(grid) ** 2).sum(1))[:STARTS]]
    fits = [least_squares(problem.residuals, start, bounds=(low - 1, high + 1)) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    alternatives = [fit for fit in fits if 2 * (fit.cost - best.cost) < AMBIGUITY_CHI_SQUARED]
    problem.weigh(best.x)
    final = least_squares(problem.residuals, best.x, bounds=(low - 1, high + 1))
    reduced_chi_squared = 2 * final.cost / (len(located) - 4)
    if reduced_chi_squared > MAX_REDUCED_CHI_SQUARED:
        raise InputError(
            "its stamps fit no place; they must be good to nanoseconds, and its clock must not jump"
        )
    covariance = max(reduced_chi_squared, 1.0) * np.linalg.inv(final.jac.T @ final.jac + np.eye(2) * 1e-8)
    if covariance.trace() > 2 * MAX_SIGMA**2 or any(
        np.hypot(*(fit.x - best.x)) > 3 * MAX_SIGMA for fit in alternatives
    ):
        raise InputError("its place is not determined; listen from several sides of it at once")
    ahead = (problem.lengths(final.x) - problem.pseudoranges) / SPEED_OF_LIGHT
    skew, offset = np.polyfit(problem.elapsed, ahead, 1)
    return Surveyed(final.x, covariance, offset - skew * located[0].received, skew)


def beacon_ranges(
    name: str, beacons: Sequence[Beacon], surveyed: Surveyed, rise: float, clock: Oscillator
) -> Iterator[tuple[str, Range]]:
    """For each listener indoors, its ranges, by the clock that those outdoors had tracked until then."""
    white, walk = (density * SPEED_OF_LIGHT**2 for density in clock.densities)
    noise = np.array([[STAMP_SIGMA**2 + LISTENER_SIGMA**2]])
    lasting = surveyed.covariance.trace() + LISTENER_SIGMA**2
    ahead: ConstantVelocity | None = None
    for beacon in sorted(beacons, key=lambda b: b.received):
        if ahead:
            ahead.covariance[0, 0] += white * (beacon.received - ahead.stamp)
            ahead.predict(beacon.received)
        if beacon.position:
            seen = np.array(
                [np.hypot(np.hypot(*(surveyed.position - beacon.position)), rise) - beacon.pseudorange]
            )
            if ahead:
                ahead.update(seen, noise)
            else:
                ahead = ConstantVelocity(beacon.received, seen, noise, MAX_SKEW * SPEED_OF_LIGHT, walk)
        elif ahead and (drift := ahead.covariance[0, 0]) < MAX_SIGMA**2:
            sigma = float(np.sqrt(drift + lasting + STAMP_SIGMA**2))
            yield (
                beacon.listener,
                Range(beacon.received, name, beacon.pseudorange + float(ahead.mean[0]), sigma),
            )


def _thinned(beacons: list[Beacon]) -> list[Beacon]:
    """Keeps every reception of some beacons: those of one beacon share the clock's error, which cancels."""
    sent = sorted({beacon.sent for beacon in beacons})
    kept = set(sent[:: len(beacons) // MOST + 1])
    return [beacon for beacon in beacons if beacon.sent in kept][: 2 * MOST]


class _Problem:
    """Generalised least squares on the position, with the clock's offset and skew projected out."""

    def __init__(self, beacons: Sequence[Beacon], rise: float, clock: Oscillator) -> None:
        self.listeners = np.array([(*beacon.position, -rise) for beacon in beacons if beacon.position])
        self.elapsed = np.array([beacon.received - beacons[0].received for beacon in beacons])
        self.pseudoranges = np.array([beacon.pseudorange for beacon in beacons])
        self._trend = np.column_stack((np.ones(len(beacons)), self.elapsed))
        # The clock's part can be thousands of kilometres, which would drown the numerical derivatives.
        self._level = (
            self.pseudoranges - self._trend @ np.linalg.lstsq(self._trend, self.pseudoranges, rcond=None)[0]
        )
        listeners = np.array([beacon.listener for beacon in beacons])
        fading = np.exp(-np.abs(self.elapsed[:, None] - self.elapsed) / LISTENER_TIME)
        self._listeners = LISTENER_SIGMA**2 * (listeners[:, None] == listeners) * fading
        wander = SPEED_OF_LIGHT**2 * clock.covariance(self.elapsed)
        self._timing = wander + np.eye(len(beacons)) * (STAMP_SIGMA**2 + 1e-13 * wander.max())
        self.weigh(None)

    def weigh(self, position: Array | None) -> None:
        """A listener's error counts along its line of sight to `position`."""
        alike = np.eye(len(self.listeners))
        if position is not None:
            directions = offsets_from(self.listeners, position)[:, :2] / self.lengths(position)[:, None]
            alike = directions @ directions.T
        root = np.linalg.cholesky(self._timing + self._listeners * alike)
        whiten = solve_triangular(root, np.eye(len(root)), lower=True)
        trend, _ = np.linalg.qr(whiten @ self._trend)
        self._weights = whiten - trend @ (trend.T @ whiten)

    def lengths(self, positions: Array) -> Array:
        return lengths_of(offsets_from(self.listeners, positions))

    def residuals(self, positions: Array) -> Array:
        return np.asarray((self._level - self.lengths(positions)) @ self._weights.T)
