"""Velapatino Gamarra and Nagendra's walks through a doorway, simulated: no logs or routes are published.

The routes are ours. Each source's error is set to its published mean, so only the fused results are a test.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.tables import Check, Table
from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Array
from indoor_loc.published.velapatino_nagendra.hybrid import (
    BLUETOOTH_SIGMA,
    RANGE_ERROR,
    Fusion,
    KalmanFusion,
    isotropic,
    weighted_mean,
)
from indoor_loc.simulation.wander import wander

TITLE = "Bluetooth angle of arrival with GNSS (Velapatino Gamarra and Nagendra)"

SPEED, WALKS, OVERLAP = 1.2, 100, 5.0
RAYLEIGH_MEAN = math.sqrt(math.pi / 2)
SAME_EPOCHS = "WLS, where Bluetooth reaches"
STIFF = "Kalman, 0.015 m/s^2"
# The door is at x = 0, and indoors is x < 0.
ROUTES = {
    "Indoor": [(-30, 0), (-5, 0)],
    "Transition 1": [(-15, 0), (25, 0)],
    "Transition 2": [(-15, -6), (-5, -6), (-5, 0), (6, 0), (6, 15), (18, 15)],
    "Outdoor": [(10, 0), (70, 0), (70, 40), (10, 40), (10, 0)],
}
PUBLISHED: dict[str, tuple[float | None, ...]] = {
    "Bluetooth": (2.53, 4.75, 4.72, None),
    "GNSS": (10.98, 7.70, 6.71, 5.91),
    "WLS": (2.55, 3.68, 4.64, 5.91),
    SAME_EPOCHS: (None,) * 4,
    "Kalman": (2.84, 2.94, 4.81, 11.15),
    STIFF: (None,) * 4,
}
FUSIONS: dict[str, Callable[[], Fusion]] = {
    "WLS": lambda: weighted_mean,
    "Kalman": KalmanFusion,
    STIFF: partial(KalmanFusion, 0.015),
}
CORRELATION_TIMES = {"white": (1e-3, 1e-3), "correlated": (2.0, 30.0)}


def track_of(route: str) -> tuple[Array, Array]:
    corners = np.array(ROUTES[route], float)
    arrivals = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()) / SPEED
    stamps = np.arange(0.0, arrivals[-1])
    return stamps, interpolate(stamps, arrivals, corners)


def mean_errors(route: str, times: tuple[float, float]) -> dict[str, float]:
    """Each over the epochs in which that method has a fix."""
    column, (stamps, track) = list(ROUTES).index(route), track_of(route)
    errors: dict[str, list[float]] = {name: [] for name in PUBLISHED}
    for seed in range(WALKS):
        random, sources = np.random.default_rng([column, seed]), []
        by_window = random.random(len(stamps)) < 0.2 * (route == "Indoor")
        reaches = track[:, 0] < OVERLAP, (track[:, 0] > -OVERLAP) | by_window
        for name, time, heard, claim in zip(
            PUBLISHED, times, reaches, (BLUETOOTH_SIGMA, RANGE_ERROR), strict=False
        ):
            offsets = wander(stamps / time, 2, random) * (PUBLISHED[name][column] or 0.0) / RAYLEIGH_MEAN
            errors[name] += np.linalg.norm(offsets[heard], axis=1).tolist()
            sources.append((track + offsets, heard, claim))
        for name, new_fusion in FUSIONS.items():
            fuse = new_fusion()
            for row, stamp in enumerate(stamps):
                fixes = [isotropic(places[row], claim) for places, heard, claim in sources if heard[row]]
                errors[name].append(math.dist(fuse(stamp, fixes).position, track[row]))
        errors[SAME_EPOCHS] += np.array(errors["WLS"][-len(stamps) :])[reaches[0]].tolist()
    return {name: float(np.mean(values)) for name, values in errors.items() if values}


def _cell(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _findings(measured: dict[str, dict[str, float]]) -> list[Check]:
    indoor, straight, _, outdoor = measured.values()
    pairs: list[tuple[float, float, Callable[[float, float], bool]]] = [
        (outdoor["WLS"], outdoor["GNSS"], math.isclose),
        (indoor["WLS"], indoor["Bluetooth"], partial(math.isclose, rel_tol=0.05)),
        (straight["Kalman"], straight["WLS"], float.__lt__),
        (straight["WLS"], straight["GNSS"], float.__lt__),
        (straight["WLS"], straight["Bluetooth"], float.__lt__),
        (straight[SAME_EPOCHS], straight["Bluetooth"], float.__lt__),
        (outdoor[STIFF], outdoor["WLS"], float.__gt__),
    ]
    return [Check(f"{one:.2f} against {other:.2f}", holds(one, other)) for one, other, holds in pairs]


FINDINGS = (
    "Outdoors, WLS equals GNSS",
    "Indoors, WLS is close to Bluetooth (we allow 5 %)",
    "Transition 1: Kalman beats WLS",
    "Transition 1: WLS beats GNSS",
    "Transition 1: WLS beats Bluetooth",
    "The same, over the epochs that Bluetooth has",
    "Outdoors, a stiff Kalman filter loses to WLS",
)


def run() -> Iterator[Table]:
    white, correlated = (
        {route: mean_errors(route, times) for route in ROUTES} for times in CORRELATION_TIMES.values()
    )
    rows = [
        [
            name,
            *(
                " / ".join(map(_cell, (value, white[route].get(name), correlated[route].get(name))))
                for route, value in zip(ROUTES, published, strict=True)
            ),
        ]
        for name, published in PUBLISHED.items()
    ]
    yield Table(
        f"Mean error in metres over {WALKS} walks: published / simulated, white errors / correlated errors.",
        ["Method", *ROUTES],
        rows,
    )
    yield Table(
        "The thesis's findings, simulated.",
        ["Published", "White (m)", "Correlated (m)"],
        list(zip(FINDINGS, _findings(white), _findings(correlated), strict=True)),
    )
