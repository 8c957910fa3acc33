"""Giaconi's method, by name."""

from indoor_loc.estimators.method import Method, Setup
from indoor_loc.estimators.particles.catalogue import SteppingParticles
from indoor_loc.measurements import Imu, Rssi, Step
from indoor_loc.published.giaconi.particle_filter import NetworkFilter, Noise
from indoor_loc.published.giaconi.pedometer import GiaconiPedometer


def network_particles(setup: Setup, noise: Noise | None = None) -> SteppingParticles:
    """Giaconi's filter behind his own pedometer."""
    model = NetworkFilter(setup.site, setup.robot, setup.floor_plan, noise)
    return SteppingParticles(setup, model, GiaconiPedometer(setup.robot))


METHODS = (
    Method(
        "nn-particles",
        "Giaconi's particle filter over steps, walls and a neural network's fingerprint fixes",
        (frozenset({Rssi, Imu}), frozenset({Rssi, Step})),
        network_particles,
        uses_walls=True,
    ),
)
