"""The filter of Giaconi (2013): steps move particles, walls remove some, a network's fix weighs the rest."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array, Estimate, Status
from indoor_loc.estimators.particles.cloud import Vectors, points, scatter, systematic
from indoor_loc.estimators.particles.evidence import scanned
from indoor_loc.estimators.particles.seeding import HEIGHTS, around
from indoor_loc.estimators.particles.summary import central_place, spread
from indoor_loc.measurements import PoseHint, Rssi, Step
from indoor_loc.models.fingerprint.radio_map import Fix, radio_map_of
from indoor_loc.models.fingerprint.scans import Scanner
from indoor_loc.models.floor_plan import FloorPlan
from indoor_loc.robot import Robot
from indoor_loc.site import Site

PARTICLES = 200
MAX_FAILURES = 5
"""Steps in a row that no particle survives, after which the filter starts again from a fix."""
MAX_OUTLIERS, CHI_SQUARE_95 = 3, 5.99
"""A start from a fix may be behind the wrong wall. It is redone after this many fixes in a row whose 95 %
circle leaves out the particles' mean."""


@dataclass(frozen=True)
class Noise:
    """Standard deviations. The thesis prints 1 for the first three; the defaults suit a real walker."""

    heading: float = 0.15
    length: float = 0.2
    jitter: float = 0.0
    """Added to the fix, anew for each particle."""
    fix: float | None = None
    """None takes the network's held-out error."""


@dataclass(frozen=True)
class NetworkBelief:
    places: Vectors | None = None
    fix: Fix | None = None
    """Waits for the next step."""
    failures: int = 0
    outliers: int = 0
    hinted: bool = False
    scanner: Scanner = field(default_factory=Scanner)


class NetworkFilter:
    """Implements `estimator.Filter`. It starts from a hint, as the thesis does, or from the first fix."""

    kinds = (Rssi, Step, PoseHint)

    def __init__(self, site: Site, robot: Robot, plan: FloorPlan | None, noise: Noise | None = None) -> None:
        if (radio_map := radio_map_of(site)) is None:
            raise InputError("the site has no radio map; make one with indoor-loc calibrate")
        self._network, self._plan, self._noise = radio_map.using("network"), plan, noise or Noise()
        self._site_yaw = site.yaw or 0.0
        self._height = HEIGHTS[robot.platform] if robot.height is None else (robot.height, 1e-3)
        self.first = NetworkBelief()

    def advance(
        self, before: NetworkBelief, kinds: Mapping[type, Sequence[Any]], now: float, seed: int
    ) -> NetworkBelief:
        if not kinds:
            return before
        random = np.random.default_rng(seed)
        scanner, scans = scanned(before.scanner, kinds.get(Rssi, ()))
        fixes = [fix for scan in scans if (fix := self._network.locate(scan))]
        belief = replace(before, scanner=scanner, fix=fixes[-1] if fixes else before.fix)
        for hint in kinds.get(PoseHint, ())[-1:]:
            belief = self._started(belief, complex(hint.x, hint.y), abs(hint.position_sigma), random)
            belief = replace(belief, hinted=True)
        if fixes and belief.places is not None and not belief.hinted:
            innovation = abs(belief.places.mean() - complex(*fixes[-1].position))
            outlying = (innovation / self._sigma(fixes[-1])) ** 2 > CHI_SQUARE_95
            belief = replace(belief, outliers=belief.outliers + 1 if outlying else 0)
        lost = belief.places is None or belief.failures >= MAX_FAILURES or belief.outliers >= MAX_OUTLIERS
        if belief.fix and lost:
            belief = self._started(belief, complex(*belief.fix.position), self._sigma(belief.fix), random)
        for step in kinds.get(Step, ()):
            if step.length and belief.places is not None:
                belief = self._stepped(belief, belief.places, step, random)
        return belief

    def pose(self, belief: NetworkBelief, now: float) -> Estimate | None:
        if belief.places is None:
            return None
        weights, (height, height_sigma) = np.full(PARTICLES, 1 / PARTICLES), self._height
        place = central_place(belief.places, weights, self._plan)
        covariance = np.eye(3) * height_sigma**2
        covariance[:2, :2] = spread(belief.places - place, weights)
        return Estimate.of_position(now, np.array((place.real, place.imag, height)), covariance)

    def status(self, belief: NetworkBelief, now: float) -> Status:
        return Status("waiting" if belief.places is None else "lost" if belief.failures else "tracking")

    def particles(self, belief: NetworkBelief) -> Array:
        return np.empty((0, 2)) if belief.places is None else points(belief.places)

    def _started(
        self, belief: NetworkBelief, centre: complex, sigma: float, random: Generator
    ) -> NetworkBelief:
        return NetworkBelief(around(centre, sigma, PARTICLES, self._plan, random), scanner=belief.scanner)

    def _stepped(
        self, belief: NetworkBelief, places: Vectors, step: Step, random: Generator
    ) -> NetworkBelief:
        noise, widening = self._noise, 1 + belief.failures
        heading = step.heading - self._site_yaw * step.from_east
        headings = random.normal(heading, noise.heading * widening, PARTICLES)
        moved = places + random.normal(step.length, noise.length * widening, PARTICLES) * np.exp(
            1j * headings
        )
        if self._plan is not None:
            moved = moved[~self._plan.blocks(points(places), points(moved))]
        if not len(moved):
            return replace(belief, failures=min(belief.failures + 1, MAX_FAILURES))
        log_weights = np.zeros(len(moved))
        if fix := belief.fix:
            gaps = moved - complex(*fix.position) - noise.jitter * scatter(len(moved), random)
            log_weights = -0.5 * (np.abs(gaps) / self._sigma(fix)) ** 2
        return replace(belief, places=moved[systematic(log_weights, PARTICLES, random)], fix=None, failures=0)

    def _sigma(self, fix: Fix) -> float:
        return self._noise.fix or math.sqrt(fix.covariance.trace() / 2)
