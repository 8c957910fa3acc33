"""New clouds: from readings alone, from an operator's hint, or round a cloud that walls have trapped."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.cloud import Cloud, Vectors, points, scatter, systematic
from indoor_loc.estimators.particles.evidence import Clue, Sensors, clue_log_likelihood
from indoor_loc.estimators.particles.motion import ERRORS
from indoor_loc.estimators.particles.odometry_path import OdometryPath
from indoor_loc.estimators.tracker.parameters import DYNAMICS
from indoor_loc.measurements import PoseHint
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.models.floor_plan import UNKNOWN, WALL, FloorPlan, Mask
from indoor_loc.robot import Robot

HEIGHTS = {"pedestrian": (1.2, 0.25), "wheeled": (0.3, 0.4), "free": (1.0, 1.0)}
"""Mean and standard deviation, where the robot file gives no height."""
COMPASS_SIGMA, OFFSET_SIGMA = 0.08, 0.1
"""Standard deviations of heading offsets: between particles, and within each."""
COMPASS_TRUST, EAST_TRUST = 0.97, 0.5
"""Share of particles that follow the compass: with the site's yaw, and with a map that may face east."""
CANDIDATES, SCAN_CANDIDATES = 2, 20
"""Places tried for each particle. A scan is cheap to score, but is scored only once."""
FINEST_BLUR = 0.15
UNKNOWN_SPACE_COST = 2.0
TRAP_RADIUS = 2.0


class Seeder:
    def __init__(
        self, robot: Robot, site_yaw: float | None, plan: FloorPlan | None, sensors: Sensors
    ) -> None:
        self._site_yaw, self._plan, self._sensors = site_yaw, plan, sensors
        self._height = HEIGHTS[robot.platform] if robot.height is None else (robot.height, 0.0)
        self._speed = DYNAMICS[robot.platform].speed
        self._scale_sigma = ERRORS["steps" if robot.platform == "pedestrian" else "wheels"].scale

    def from_readings(
        self, clues: Sequence[Clue], scans: Sequence[Scan], path: OdometryPath, count: int, random: Generator
    ) -> Cloud | None:
        """None if the readings point nowhere, or only into walls."""
        if (bounds := self._sensors.bounds(clues)) is None:
            return None
        low, high = bounds
        tried = count * (CANDIDATES if clues else SCAN_CANDIDATES)
        places = random.uniform(low, high, (tried, 2)).view(np.complex128)[:, 0]
        if not len(places := places[_open(places, self._plan)]):
            return None
        cloud, signals = self._at(places, path, random), self._sensors.signals
        if clues or not signals:
            places, heights = self._annealed(
                cloud, clues, math.sqrt(np.prod(high - low) / tried), count, random
            )
            cloud = replace(self._at(places, path, random), heights=heights)
            facing = np.exp(1j * (cloud.offsets + path.heading))
            origins = places - self._sensors.lever_arm * facing
            return replace(cloud, places=np.where(_open(origins, self._plan), origins, places))
        earlier = places + cloud.gains * (path.at(scans[-1].heard) - path.place)
        scores = signals.log_likelihood(scans[-1], earlier)
        return replace(cloud, log_weights=scores + self._log_prior(places)).resampled(count, random)

    def from_hint(self, hint: PoseHint, path: OdometryPath, count: int, random: Generator) -> Cloud:
        places = around(complex(hint.x, hint.y), abs(hint.position_sigma), count, self._plan, random)
        offsets = hint.yaw - path.heading + hint.yaw_sigma * random.standard_normal(count)
        return replace(self._at(places, path, random), offsets=offsets)

    def from_trapped(self, cloud: Cloud, path: OdometryPath, count: int, random: Generator) -> Cloud:
        centre = complex(cloud.weights @ cloud.places)
        return self._at(around(centre, TRAP_RADIUS, count, self._plan, random), path, random)

    def from_other_floor(self, cloud: Cloud, random: Generator) -> Cloud:
        """Stairs are drawn differently on each floor, so a particle in a wall goes to open space nearby."""
        places, sigma = cloud.places.copy(), FINEST_BLUR
        while len(walled := np.flatnonzero(~_open(places, self._plan))):
            places[walled] = cloud.places[walled] + sigma * scatter(len(walled), random)
            sigma *= 1.1
        return replace(cloud, places=places)

    def offsets(self, path: OdometryPath, count: int, random: Generator) -> Array:
        trust = path.from_east * (EAST_TRUST if self._site_yaw is None else COMPASS_TRUST)
        by_compass = random.normal(-(self._site_yaw or 0.0), COMPASS_SIGMA, count)
        return np.where(random.random(count) < trust, by_compass, random.uniform(-math.pi, math.pi, count))

    def _at(self, places: Vectors, path: OdometryPath, random: Generator) -> Cloud:
        count, (height, height_sigma) = len(places), self._height
        heights = random.normal(height, height_sigma, count)
        return Cloud(
            places,
            np.abs(heights) if height_sigma else heights,
            self._speed * scatter(count, random),
            np.ones(count),
            np.full(count, self._scale_sigma**2),
            self.offsets(path, count, random),
            np.full(count, OFFSET_SIGMA**2),
            np.zeros(count),
        )

    def _annealed(
        self, cloud: Cloud, clues: Sequence[Clue], blur: float, count: int, random: Generator
    ) -> tuple[Vectors, Array]:
        """Sharpens the readings by halves, to find a peak far narrower than the particles' spacing."""

        def score(places: Vectors, heights: Array) -> Array:
            blurs = [np.full(len(clue.batch.stamps), blur) for clue in clues]
            scores = map(
                clue_log_likelihood, clues, [points(places)] * len(clues), [heights] * len(clues), blurs
            )
            total: Array = sum(scores, self._log_prior(places))
            return total

        places, heights, scores = cloud.places, cloud.heights, cloud.log_weights
        while True:
            blur = max(blur, FINEST_BLUR)
            sharper = score(places, heights)
            chosen = systematic(sharper - scores, count, random)
            places, heights, scores = places[chosen], heights[chosen], sharper[chosen]
            trials = places + blur * scatter(count, random)
            trial_scores = score(trials, heights)
            taken = _open(trials, self._plan) & (trial_scores - scores > -random.exponential(size=count))
            places, scores = np.where(taken, trials, places), np.where(taken, trial_scores, scores)
            if blur == FINEST_BLUR:
                return places, heights
            blur /= 2

    def _log_prior(self, places: Vectors) -> Array:
        if self._plan is None:
            return np.zeros(len(places))
        return np.where(self._plan.at(points(places)) == UNKNOWN, -UNKNOWN_SPACE_COST, 0.0)


def around(centre: complex, sigma: float, count: int, plan: FloorPlan | None, random: Generator) -> Vectors:
    """Normally distributed outside the walls, and wider where that leaves too little room."""
    sigma = max(sigma, 0.01)
    while True:  # Ends, since nothing beyond the plan is a wall.
        places = centre + sigma * scatter(4 * count, random)
        if len(places := places[_open(places, plan)]) >= count / 10:
            return np.resize(places, count)
        sigma *= 1.5


def _open(places: Vectors, plan: FloorPlan | None) -> Mask:
    return np.ones(len(places), dtype=bool) if plan is None else plan.at(points(places)) != WALL
