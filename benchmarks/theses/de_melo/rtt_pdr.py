"""De Melo's fusion of Wi-Fi RTT with steps, on the simulated room and routes of `wifi_rtt`.

The walkers, their phones and the magnetic field are ours, so only the rankings can be checked.
"""

import heapq
import math
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from benchmarks.tables import Table, beats
from benchmarks.theses.de_melo.wifi_rtt import HEIGHT, PERIOD, ROUTES, SITE, WALKS, walk
from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Array
from indoor_loc.measurements import Measurement, PoseHint
from indoor_loc.methods import create_estimator
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.phone import Phone, Steel
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate
from indoor_loc.simulation.walk import Walk

TITLE = "Wi-Fi RTT fused with pedestrian dead reckoning (de Melo)"

PUBLISHED = {
    "nls": "5 to 6",
    "nls-position-kf": "1.3, just under 1",
    "pdr": "1.35, 1.42",
    "rtt-pdr": "0.99, 0.92",
    "tracker": "",
}
RANKINGS = ("rtt-pdr", "nls-position-kf"), ("rtt-pdr", "pdr"), ("nls-position-kf", "pdr"), ("pdr", "nls")
ROBOT = Robot("pedestrian")
STRIDE_SPREAD, YAW_SIGMA, STEEL_SIGMA = 0.1, 0.15, 6.0


def readings_of(route: int, seed: int) -> tuple[list[Measurement], Array]:
    """Each walk has its own stride, its own steel and its own error in the starting yaw."""
    (waypoints, speed, _), random = ROUTES[route], np.random.default_rng([route, seed, 1])
    ranges, track = walk(route, seed)
    steel = tuple(
        Steel(tuple(random.uniform((0, 0), (10, 6))), tuple(random.normal(0, STEEL_SIGMA, 3)))
        for _ in range(4)
    )
    phone = Phone(stride_error=random.normal(0, STRIDE_SPREAD), steel=steel)
    path = Walk(tuple(waypoints), speed, speed_spread=0.0, pause=0.0)
    scenario = Scenario(SITE, Robot("pedestrian", HEIGHT), path, seed, ranges[-1].stamp, imu=phone)
    (x, y), (next_x, next_y) = waypoints[:2]
    yaw = math.atan2(next_y - y, next_x - x) + random.normal(0, YAW_SIGMA)
    start = PoseHint(0.0, x, y, yaw, 0.1, YAW_SIGMA)
    return [start, *heapq.merge(ranges, simulate(scenario).readings(), key=attrgetter("stamp"))], track


def mean_error(method: str, walks: list[tuple[list[Measurement], Array]]) -> float:
    errors = []
    for readings, track in walks:
        poses = list(replay(create_estimator(SITE, ROBOT, method), readings))
        truth = interpolate(np.array([pose.stamp for pose in poses]), np.arange(len(track)) * PERIOD, track)
        errors.append(np.linalg.norm([pose.position[:2] for pose in poses] - truth, axis=1))
    return float(np.mean(np.concatenate(errors)))


def run() -> Iterator[Table]:
    routes = [[readings_of(route, seed) for seed in range(WALKS)] for route in range(len(ROUTES))]
    errors = {method: [mean_error(method, walks) for walks in routes] for method in PUBLISHED}
    yield Table(
        f"Mean error in metres over {WALKS} walks a route, from a given start. Routes: simulated.",
        ["Method", "Published", "Route 1", "Route 2"],
        [[method, PUBLISHED[method], *(f"{error:.2f}" for error in pair)] for method, pair in errors.items()],
    )
    mean = {method: float(np.mean(pair)) for method, pair in errors.items()}
    rows = [beats(mean, *pair) for pair in RANKINGS]
    yield Table("The thesis's rankings, on both routes together.", ["Published", "Simulated (m)"], rows)
