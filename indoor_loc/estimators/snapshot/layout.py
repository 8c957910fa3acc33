"""Site and robot as a position-only method sees them: a point, ranged from fixed endpoints."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.snapshot.priors import AGILITY, RANGE_ERRORS
from indoor_loc.measurements import Range, Vector
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

KNOWN_HEIGHT_VARIANCE = 1e-4
LOWEST_CEILING = 1.0
"""Anchors that are all at one height are taken to be above the tag if they are higher than this."""


class Fix(NamedTuple):
    """In the layout's coordinates, with one entry per axis that is estimated."""

    position: Array
    covariance: Array


class Ranged(NamedTuple):
    """A range, less the anchor's surveyed offset."""

    stamp: float
    anchor: str
    end: Vector
    distance: float
    sigma: float | None
    """As the device reports it."""
    noise_variance: float
    bias_variance: float


class Sweep(NamedTuple):
    """Ranges to solve together, one a row."""

    ends: Array
    distances: Array
    variances: Array
    ages: Array

    @classmethod
    def of(cls, ranges: Sequence[Ranged], values: Sequence[tuple[float, float]], stamp: float) -> "Sweep":
        """`values` are the distance and noise variance to use for each range."""
        rows = np.array(
            [
                (*r.end, max(distance, 0.0), variance + r.bias_variance, stamp - r.stamp)
                for r, (distance, variance) in zip(ranges, values, strict=True)
            ]
        )
        return cls(rows[:, :3], rows[:, 3], rows[:, 4], rows[:, 5])


class Layout:
    """Coordinates here are about the anchors' centre, which keeps squared terms well conditioned.

    Where the height is given, z = 0 is that height. Heading is unknown, so a tag's horizontal lever arm
    cannot be removed and widens the covariance instead.
    """

    def __init__(self, site: Site, robot: Robot) -> None:
        self.axes = 3 if robot.height is None else 2
        self.agility = AGILITY[robot.platform]
        if len(site.anchors) < 3:
            raise InputError(f"needs 3 anchors or more, and the site has {len(site.anchors)}")
        self.enough = min(self.axes + 1, len(site.anchors))
        """How many anchors make a fix."""
        self._site, self._robot = site, robot
        self._origin = np.mean([anchor.position for anchor in site.anchors.values()], axis=0)
        self.side = -1.0 if self._origin[2] > LOWEST_CEILING else 1.0
        """Whether the tag is more likely above (1) or below (-1) anchors that share a height."""
        if robot.height is not None:
            self._origin[2] = robot.height
        arm = max((math.hypot(x, y) for x, y, _ in robot.tags.values()), default=0.0)
        self._arm_variance = arm**2 / 2
        self._floor = np.diag([self._arm_variance + 1e-9] * 2 + [KNOWN_HEIGHT_VARIANCE])
        self.positions: dict[str, Vector] = {
            name: tuple((anchor.position - self._origin).tolist()) for name, anchor in site.anchors.items()
        }

    def end(self, anchor: str, tag: str | None) -> Vector:
        """The anchor, lowered by the tag's height on the body."""
        x, y, z = self.positions[anchor]
        return x, y, z - (self._robot.lever_arm(tag) or ORIGIN)[2]

    def variances(self, anchor: str, distance: float = 0.0) -> tuple[float, float]:
        """The variances of a range's noise and of its bias."""
        errors = RANGE_ERRORS[self._site.anchors[anchor].radio]
        bias = errors.bias + errors.bias_per_metre * max(distance, 0.0)
        return errors.noise**2 + self._arm_variance * (len(self._robot.tags) > 1), bias**2

    def offset(self, anchor: str) -> float:
        return self._site.anchors[anchor].range_offset or 0.0

    def ranged(self, reading: Range) -> Ranged:
        anchor, tag = reading.anchor, reading.tag
        # Phones report a sigma of 0 when a single frame got through, which means "unknown".
        sigma = reading.sigma if reading.sigma is not None and 0 < reading.sigma < 1e3 else None
        distance = reading.distance - self.offset(anchor)
        return Ranged(
            reading.stamp, anchor, self.end(anchor, tag), distance, sigma, *self.variances(anchor, distance)
        )

    def unaligned(self, ranges: Sequence[Ranged], stamp: float) -> Sweep:
        """Ranges as they were read, with the motion since then counted as error."""
        staleness = self.agility.staleness
        return Sweep.of(
            ranges, [(r.distance, r.noise_variance + staleness(stamp - r.stamp)) for r in ranges], stamp
        )

    def estimate(self, stamp: float, fix: Fix | None) -> Estimate | None:
        if fix is None:
            return None
        position, covariance = self._origin.copy(), self._floor.copy()
        position[: self.axes] += fix.position
        covariance[: self.axes, : self.axes] += (fix.covariance + fix.covariance.T) / 2
        if not math.isfinite(position.sum() + covariance.sum()):
            return None
        return Estimate.of_position(stamp, position, covariance)


def offsets_from(ends: Array, positions: Array) -> Array:
    """Vectors from each endpoint to each position: (..., endpoints, 3). A position with no z is at z = 0."""
    padded = np.zeros((*positions.shape[:-1], 1, 3))
    padded[..., 0, : positions.shape[-1]] = positions
    return padded - ends


def lengths_of(vectors: Array) -> Array:
    lengths: Array = np.sqrt((vectors * vectors).sum(-1) + 1e-18)
    return lengths
