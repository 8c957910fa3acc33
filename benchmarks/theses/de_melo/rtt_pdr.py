"""De Melo's fusion of Wi-Fi RTT with steps, on the simulated room and routes of `wifi_rtt`.

The walkers take the thesis's number of steps. Their bounce and heading errors are set from other real walks.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import attrgetter

import numpy as np

from benchmarks.steps import steps_of
from benchmarks.tables import Check, Table, beats
from benchmarks.theses.de_melo.wifi_rtt import HEIGHT, NOISE, PERIOD, ROUTES, SITE, WALKS, agrees, walk
from indoor_loc.core.interpolation import interpolate
from indoor_loc.core.rotations import compose, yaw_quaternion
from indoor_loc.estimate import Array
from indoor_loc.measurements import Imu, Measurement, PoseHint
from indoor_loc.methods import create_estimator
from indoor_loc.models.inertial.dead_reckoning import BEND_SIGMA
from indoor_loc.published.de_melo.smart_pdr import SmartPdr
from indoor_loc.replay import replay
from indoor_loc.robot import Robot, Walker
from indoor_loc.simulation.phone import RISE, USUAL_SPEED, Phone
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate
from indoor_loc.simulation.walk import Walk

TITLE = "Wi-Fi RTT fused with pedestrian dead reckoning (de Melo)"

PUBLISHED = {
    "nls": "5 to 6",
    "nls-position-kf": "1.3, just under 1",
    "pdr": "1.35, 1.42",
    "rtt-pdr": "0.99, 0.92",
}
PUBLISHED_METRES = {"pdr": 1.385, "rtt-pdr": 0.955}
"""On both routes together."""
STEP_COUNTS = 35, 24
COUNT_TOLERANCE = 2
"""By which the thesis's count differs from Android's on route 1."""
RANKINGS = ("rtt-pdr", "nls-position-kf"), ("rtt-pdr", "pdr"), ("nls-position-kf", "pdr"), ("pdr", "nls")
THESIS_WALKER = Robot("pedestrian", walker=Walker(stride="smartpdr"))
ALIGNED_SITE = replace(SITE, yaw=0.0)
SWING, SWING_SPREAD = 3.0, 0.13
"""Of the vertical acceleration in ICT's walks at the thesis's speed: m/s^2, and relative between walks."""
QUIET_NOISE = 1.4
"""Metres. It gives `nls-position-kf` the thesis's error, where NOISE gives `nls` the thesis's."""
REVERSED = "rtt-pdr, steps reversed"

Recorded = tuple[list[Measurement], Array]


def readings_of(route: int, seed: int, noise: float = NOISE) -> Recorded:
    """The phone reports its orientation, as the thesis's does, with the heading error of a real mall."""
    (waypoints, speed, _), random = ROUTES[route], np.random.default_rng([route, seed, 1])
    ranges, track = walk(route, seed, noise)
    step = sum(map(math.dist, waypoints, waypoints[1:])) / STEP_COUNTS[route]
    pendulum_swing = RISE * (math.tau * speed) ** 2
    swing = SWING * random.lognormal(0, SWING_SPREAD)
    phone = Phone(
        step_length=step * math.sqrt(USUAL_SPEED / speed),
        stride_error=(swing / pendulum_swing) ** 0.25 - 1,
        magnetometer=False,
        orientation_error=BEND_SIGMA,
    )
    path = Walk(tuple(waypoints), speed, speed_spread=0.0, pause=0.0)
    scenario = Scenario(
        ALIGNED_SITE, Robot("pedestrian", HEIGHT), path, route * 1000 + seed, ranges[-1].stamp, imu=phone
    )
    (x, y), (next_x, next_y) = waypoints[:2]
    start = PoseHint(0.0, x, y, math.atan2(next_y - y, next_x - x), 0.1, BEND_SIGMA)
    return [start, *heapq.merge(ranges, simulate(scenario).readings(), key=attrgetter("stamp"))], track


def mean_error(method: str, walks: list[Recorded]) -> float:
    errors = []
    for readings, track in walks:
        poses = list(replay(create_estimator(ALIGNED_SITE, THESIS_WALKER, method), readings))
        times = PERIOD * np.arange(len(track), dtype=np.float64)
        truth = interpolate(np.array([pose.stamp for pose in poses]), times, track)
        errors.append(np.linalg.norm([pose.position[:2] for pose in poses] - truth, axis=1))
    return float(np.mean(np.concatenate(errors)))


def reversed_steps(recorded: Recorded) -> Recorded:
    """A control: every heading is half a turn out, so what the blend still gains is not from the steps."""
    half_turn = yaw_quaternion(math.pi)
    return [
        replace(r, orientation=compose(half_turn, r.orientation))
        if isinstance(r, Imu) and r.orientation
        else r
        for r in recorded[0]
    ], recorded[1]


def step_row(route: int, walks: list[Recorded]) -> list[str | Check]:
    imus = ([reading for reading in readings if isinstance(reading, Imu)] for readings, _ in walks)
    lengths = [step.length for samples in imus for step in steps_of(samples, SmartPdr, "smartpdr")]
    count, taken, waypoints = len(lengths) / len(walks), STEP_COUNTS[route], ROUTES[route][0]
    true_length = sum(map(math.dist, waypoints, waypoints[1:])) / taken
    counted = Check(f"{count:.1f}", abs(count - taken) <= COUNT_TOLERANCE)
    return [str(route + 1), str(taken), counted, f"{true_length:.2f}", f"{np.mean(lengths or [0.0]):.2f}"]


def claims(mean: Mapping[str, float]) -> list[list[str | Check]]:
    rows = [beats(mean, *pair) for pair in (*RANKINGS, ("rtt-pdr", REVERSED))]
    return rows + [agrees(method, mean[method], metres) for method, metres in PUBLISHED_METRES.items()]


def run() -> Iterator[Table]:
    routes = [[readings_of(route, seed) for seed in range(WALKS)] for route in range(len(ROUTES))]
    yield Table(
        f"Steps of a walk. Check: the mean count is within {COUNT_TOLERANCE} of those taken.",
        ["Route", "Taken", "Counted", "True length (m)", "SmartPDR's length (m)"],
        [step_row(route, walks) for route, walks in enumerate(routes)],
    )
    quiet = [[readings_of(route, seed, QUIET_NOISE) for seed in range(WALKS)] for route in range(len(ROUTES))]
    columns = [*routes, *quiet]
    errors = {method: [mean_error(method, walks) for walks in columns] for method in PUBLISHED}
    errors[REVERSED] = [mean_error("rtt-pdr", list(map(reversed_steps, walks))) for walks in columns]
    yield Table(
        f"Mean error in metres over {WALKS} simulated walks a route, from a given start.",
        ["Method", "Published", "Route 1", "Route 2", "Route 1, quiet", "Route 2, quiet"],
        [[name, PUBLISHED.get(name, ""), *(f"{error:.2f}" for error in row)] for name, row in errors.items()],
    )
    loud, calm = (
        claims({method: float(np.mean(row[part])) for method, row in errors.items()})
        for part in (slice(0, 2), slice(2, 4))
    )
    yield Table(
        "The thesis's claims, on both routes together.",
        ["Published", f"{NOISE} m of range noise", f"Quiet: {QUIET_NOISE} m"],
        [[*row, other[1]] for row, other in zip(loud, calm, strict=True)],
    )
