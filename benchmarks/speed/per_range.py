"""The tracker's time per range, beside FilterPy's EKF on the same ranges with a state of the same size."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from benchmarks.speed.timing import Workload, fastest
from benchmarks.tables import Check, Table
from indoor_loc.estimate import Array
from indoor_loc.estimators.method import DEFAULT_RATE
from indoor_loc.robot import Robot
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.radio import Blockage, Ranging
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.site import Anchor, Site

SECONDS = 40.0
RIVAL_RANGES = 2000
LOADS = (4, 20.0), (8, 20.0), (8, 50.0), (16, 50.0)
"""Anchors, and epochs a second."""


def ringed(anchors: int, rate: float) -> Scenario:
    """An AGV with no motion sensor, inside a ring of anchors that all answer in each epoch."""
    angles = np.linspace(0.0, math.tau, anchors, endpoint=False) + 0.3
    places = [(10 + 12 * math.cos(a), 6 + 8 * math.sin(a), 2.4 + 0.6 * (i % 2)) for i, a in enumerate(angles)]
    return replace(
        WAREHOUSE,
        site=Site({f"{number:02}": Anchor(place) for number, place in enumerate(places)}),
        robot=Robot("wheeled", height=0.3),
        duration=SECONDS,
        ranging=Ranging(rate=rate, sequential=False, offset=0.1, blockage=Blockage(share=0.05)),
        odometry=None,
    )


def _length(state: Array, anchor: Array) -> Array:
    return np.array([[math.dist(state[:3, 0], anchor)]])


def _gradient(state: Array, anchor: Array) -> Array:
    gradient, offset = np.zeros((1, len(state))), state[:3, 0] - anchor
    gradient[0, :3] = offset / math.hypot(*offset)
    return gradient


def _run_filterpy(size: int, ranges: list[tuple[float, Array]]) -> None:
    ekf = ExtendedKalmanFilter(size, 1)
    ekf.x[:3, 0] = 3.0, 2.0, 0.3
    ekf.F[:3, 3:6], ekf.Q, ekf.R = 0.005 * np.eye(3), 1e-4 * np.eye(size), 0.01 * np.eye(1)
    for distance, anchor in ranges:
        ekf.predict()
        ekf.update(distance, _gradient, _length, args=(anchor,), hx_args=(anchor,))


def _row(anchors: int, rate: float) -> list[str | Check]:
    workload = Workload(ringed(anchors, rate))
    site, some = workload.scenario.site, workload.ranges[:RIVAL_RANGES]
    ranges = [(reading.distance, np.array(site.anchors[reading.anchor].position)) for reading in some]
    total, rival = fastest([workload, partial(_run_filterpy, workload.state_size, ranges)])
    ours, theirs = total / len(workload.ranges), rival / len(ranges)
    return [
        f"{anchors} at {rate:g} Hz",
        str(workload.state_size),
        f"{total / SECONDS / DEFAULT_RATE * 1e6:.0f} µs",
        f"{ours * 1e6:.1f} µs",
        f"{theirs * 1e6:.0f} µs",
        f"{ours / theirs:.2f}",
    ]


def table() -> Table:
    caption = "CPU time of the tracker with its checker, and of FilterPy's predict and update."
    header = "Anchors", "States", "Per pose", "Per range", "FilterPy", "Ratio"
    return Table(caption, header, [_row(*load) for load in LOADS])
