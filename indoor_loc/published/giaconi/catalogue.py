"""Giaconi's method, by name."""

from indoor_loc.estimators.method import Method, Setup
from indoor_loc.estimators.particles.estimator import ParticleEstimator
from indoor_loc.estimators.stepping import Stepping
from indoor_loc.measurements import Imu, Rssi, Step
from indoor_loc.published.giaconi.particle_filter import NetworkFilter, Noise
from indoor_loc.published.giaconi.pedometer import GiaconiPedometer


class NetworkParticles(Stepping):
    """Giaconi's filter behind his own pedometer. Implements `HasParticles`."""

    def __init__(self, setup: Setup, noise: Noise | None = None) -> None:
        site, robot = setup.site, setup.robot
        model = NetworkFilter(site, robot, setup.floor_plan, noise)
        estimator = ParticleEstimator(site, robot, setup.rate, model)
        super().__init__(estimator, robot, GiaconiPedometer(robot))
        self.particles = estimator.particles


METHODS = (
    Method(
        "nn-particles",
        "Giaconi's particle filter over steps, walls and a neural network's fingerprint fixes",
        (frozenset({Rssi, Imu}), frozenset({Rssi, Step})),
        NetworkParticles,
        uses_walls=True,
    ),
)
