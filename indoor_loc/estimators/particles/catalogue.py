"""The particle filter's entry in the list of methods."""

from typing import Any

from indoor_loc.estimators.method import Method, Setup
from indoor_loc.estimators.particles.estimator import Filter, ParticleEstimator
from indoor_loc.estimators.particles.evidence import LINKED_KINDS
from indoor_loc.estimators.particles.floors import FloorFilters
from indoor_loc.estimators.stepping import StepDetector, Stepping
from indoor_loc.measurements import Rssi


class SteppingParticles(Stepping):
    """A particle filter behind a pedometer. Implements `HasParticles`."""

    def __init__(self, setup: Setup, model: Filter[Any], pedometer: StepDetector | None = None) -> None:
        estimator = ParticleEstimator(setup.site, setup.robot, setup.rate, model)
        super().__init__(estimator, setup.robot, pedometer)
        self.particles = estimator.particles


METHODS = (
    Method(
        "particles",
        "a particle filter over steps or odometry, kept within the walls of the site's map",
        tuple(frozenset({kind}) for kind in (*LINKED_KINDS, Rssi)),
        lambda setup: SteppingParticles(setup, FloorFilters(setup)),
        uses_walls=True,
    ),
)
