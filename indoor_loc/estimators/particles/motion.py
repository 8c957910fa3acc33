"""Moves particles by steps, by odometry or by their own velocities, and never through a wall."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.cloud import Cloud, Vectors, points, scatter
from indoor_loc.estimators.particles.odometry_path import Source
from indoor_loc.estimators.tracker.parameters import DYNAMICS
from indoor_loc.models.floor_plan import UNKNOWN, FloorPlan, Mask
from indoor_loc.robot import Robot


@dataclass(frozen=True)
class Errors:
    """Of dead reckoning. From `slip` to `creep`, random walks: the error after a metre, radian or second."""

    scale: float
    timing: float
    """The error of the position between two readings, as seconds of travel."""
    slip: float
    scale_drift: float
    veer_per_metre: float
    veer_per_radian: float
    creep: float
    upsets: float
    """Sudden changes of heading offset per metre, as when a phone changes hands or a wheel spins."""


ERRORS: dict[Source, Errors] = {
    "steps": Errors(0.1, 0.15, 0.3, 0.005, 0.015, 0.0, 0.1, 0.002),
    "wheels": Errors(0.04, 0.02, 0.06, 0.002, 0.02, 0.04, 0.04, 0.005),
}
UPSET_SIGMA = 0.7
COASTING_VEER = 0.3
VELOCITY_TIMES = {"wheeled": 5.0, "pedestrian": 8.0, "free": 6.0}
"""Correlation time of a velocity that no sensor measures."""
HEIGHT_DRIFTS = {"wheeled": 0.005, "pedestrian": 0.03, "free": 0.5}
"""Random walk of a height that is not given: metres after one second."""

WALL_COST, UNKNOWN_SPACE_COST = 1.2, 0.5
"""Log-weight per metre, for a particle that a wall holds back and for one beyond the plan."""


class Motion:
    def __init__(self, robot: Robot, plan: FloorPlan | None) -> None:
        self._plan, self._dynamics = plan, DYNAMICS[robot.platform]
        self._velocity_time = VELOCITY_TIMES[robot.platform]
        self._height_drift = 0.0 if robot.height is not None else HEIGHT_DRIFTS[robot.platform]

    def reckoned(
        self, cloud: Cloud, errors: Errors, move: complex, turned: float, seconds: float, random: Generator
    ) -> Cloud:
        """Each particle draws its own error of the move, and learns its scale and offset from that draw."""
        count, length = len(cloud), abs(move)
        noise = errors.slip**2 * length + errors.creep**2 * seconds
        veer = errors.veer_per_metre**2 * length + errors.veer_per_radian**2 * turned
        upsets = UPSET_SIGMA**2 * (random.random(count) < errors.upsets * length)
        along, scales, scale_variances = _drawn(
            cloud.scales, cloud.scale_variances + errors.scale_drift**2 * length, length, noise, random
        )
        across, offsets, offset_variances = _drawn(
            cloud.offsets, cloud.offset_variances + veer + upsets, length, noise, random
        )
        direction = np.exp(1j * (cloud.offsets + np.angle(move)))
        moves = direction * (cloud.scales * length + along + 1j * across)
        blocked = self._blocked(cloud.places, moves)
        places = cloud.places + moves * ~blocked
        return Cloud(
            places,
            self._heights(cloud, seconds, random),
            direction * (length / seconds),
            np.clip(scales, 0.5, 2.0),
            scale_variances,
            offsets,
            offset_variances,
            cloud.log_weights - length * (WALL_COST * blocked + UNKNOWN_SPACE_COST * self._unmapped(places)),
        )

    def coasted(self, cloud: Cloud, seconds: float, by_compass: bool, random: Generator) -> Cloud:
        """Velocities wander, and a particle that meets a wall turns away at no cost."""
        kept = math.exp(-seconds / self._velocity_time)
        change = self._dynamics.speed * math.sqrt(1 - kept * kept) * scatter(len(cloud), random)
        velocities = kept * cloud.velocities + change
        moves = 0.5 * (cloud.velocities + velocities) * seconds
        blocked = self._blocked(cloud.places, moves)
        veer = 0.0 if by_compass else COASTING_VEER * math.sqrt(seconds)
        return replace(
            cloud,
            places=cloud.places + moves * ~blocked,
            heights=self._heights(cloud, seconds, random),
            velocities=np.where(blocked, change, velocities),
            offsets=cloud.offsets + veer * random.standard_normal(len(cloud)),
        )

    def _heights(self, cloud: Cloud, seconds: float, random: Generator) -> Array:
        if not self._height_drift:
            return cloud.heights
        drift = self._height_drift * math.sqrt(seconds) * random.standard_normal(len(cloud))
        return np.abs(cloud.heights + drift)

    def _unmapped(self, places: Vectors) -> Mask | bool:
        return self._plan is not None and self._plan.at(points(places)) == UNKNOWN

    def _blocked(self, places: Vectors, moves: Vectors) -> Mask:
        if self._plan is None:
            return np.zeros(len(places), dtype=bool)
        return self._plan.blocks(points(places), points(places + moves))


def _drawn(
    means: Array, variances: Array, length: float, noise: float, random: Generator
) -> tuple[Array, Array, Array]:
    """Errors of `length` x parameter + noise, and the parameter's Kalman update given each of them."""
    # Written out, this takes 29 us for 2000 particles; through `core.kalman` it takes 46 us.
    innovation_variances = length * length * variances + noise
    errors = np.sqrt(innovation_variances) * random.standard_normal(len(means))
    return (
        errors,
        means + length * variances / innovation_variances * errors,
        variances * noise / innovation_variances,
    )
