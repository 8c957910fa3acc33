"""The particle filter's entry in the list of methods."""

from collections.abc import Callable
from functools import partial
from typing import Any

from indoor_loc.estimate import Estimator
from indoor_loc.estimators.method import Method, Setup
from indoor_loc.estimators.particles.estimator import Filter, ParticleEstimator
from indoor_loc.estimators.particles.evidence import LINKED_KINDS
from indoor_loc.estimators.particles.filter import ParticleFilter
from indoor_loc.estimators.stepping import Stepping
from indoor_loc.measurements import Rssi
from indoor_loc.models.floor_plan import FloorPlan
from indoor_loc.robot import Robot
from indoor_loc.site import Site


class _SteppingParticles(Stepping):
    """Implements `HasParticles`."""

    def __init__(self, estimator: ParticleEstimator[Any], robot: Robot) -> None:
        super().__init__(estimator, robot)
        self.particles = estimator.particles


def run_particles(model: Callable[[Site, Robot, FloorPlan | None], Filter[Any]], setup: Setup) -> Estimator:
    site, robot = setup.site, setup.robot
    estimator = ParticleEstimator(site, robot, setup.rate, model(site, robot, setup.floor_plan))
    return _SteppingParticles(estimator, robot)


METHODS = (
    Method(
        "particles",
        "a particle filter over steps or odometry, kept within the walls of the site's map",
        tuple(frozenset({kind}) for kind in (*LINKED_KINDS, Rssi)),
        partial(run_particles, ParticleFilter),
        uses_walls=True,
    ),
)
