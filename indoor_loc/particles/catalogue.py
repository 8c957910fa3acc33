"""The particle filters' entries in the list of methods."""

from collections.abc import Callable
from functools import partial
from typing import Any

from indoor_loc.estimate import Estimator
from indoor_loc.inertial.stepping import Stepping
from indoor_loc.measurements import Imu, Rssi, Step
from indoor_loc.methods import Method
from indoor_loc.particles.estimator import Filter, ParticleEstimator
from indoor_loc.particles.evidence import LINKED_KINDS
from indoor_loc.particles.filter import ParticleFilter
from indoor_loc.particles.floor_plan import FloorPlan, read_floor_plan
from indoor_loc.particles.published import NetworkFilter
from indoor_loc.robot import Robot
from indoor_loc.site import Site


class _SteppingParticles(Stepping):
    """Implements `HasParticles`."""

    def __init__(self, estimator: ParticleEstimator[Any], robot: Robot) -> None:
        super().__init__(estimator, robot)
        self.particles = estimator.particles


def _create(
    model: Callable[[Site, Robot, FloorPlan | None], Filter[Any]], site: Site, robot: Robot, rate: float
) -> Estimator:
    plan = read_floor_plan(site.map) if site.map else None
    return _SteppingParticles(ParticleEstimator(site, robot, rate, model(site, robot, plan)), robot)


METHODS = (
    Method(
        "particles",
        "a particle filter over steps or odometry, kept within the walls of the site's map",
        tuple(frozenset({kind}) for kind in (*LINKED_KINDS, Rssi)),
        partial(_create, ParticleFilter),
    ),
    Method(
        "nn-particles",
        "Giaconi's particle filter over steps, walls and a neural network's fingerprint fixes",
        (frozenset({Rssi, Imu}), frozenset({Rssi, Step})),
        partial(_create, NetworkFilter),
    ),
)
