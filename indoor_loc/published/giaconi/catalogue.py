"""Giaconi's method, by name."""

from functools import partial

from indoor_loc.estimators.method import Method
from indoor_loc.estimators.particles.catalogue import run_particles
from indoor_loc.measurements import Imu, Rssi, Step
from indoor_loc.published.giaconi.particle_filter import NetworkFilter

METHODS = (
    Method(
        "nn-particles",
        "Giaconi's particle filter over steps, walls and a neural network's fingerprint fixes",
        (frozenset({Rssi, Imu}), frozenset({Rssi, Step})),
        partial(run_particles, NetworkFilter),
        uses_walls=True,
    ),
)
