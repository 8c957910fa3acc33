"""De Melo's Wi-Fi RTT walks, simulated: the logs and the floor plan are not published.

The room, route lengths, speeds and rate are the thesis's. The size of the range errors is set from its raw
error, so that figure is no result. The layout and the shape of the errors are ours.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.tables import Check, Table, beats
from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Array, Estimator
from indoor_loc.estimators.snapshot.layout import Ranged
from indoor_loc.estimators.snapshot.priors import Agility
from indoor_loc.measurements import Range
from indoor_loc.methods import create_estimator
from indoor_loc.published.de_melo.nls import nonlinear_fix
from indoor_loc.published.sweep_pipeline import Recipe, SweepEstimator
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

TITLE = "Wi-Fi RTT multilateration and smoothing (de Melo)"

POSITIONS = (0, 0, 2.2), (5, 0, 0.8), (10, 0, 2.2), (0, 6, 0.8), (5, 6, 2.2), (10, 6, 0.8)
SITE = Site({str(number): Anchor(position, "wifi") for number, position in enumerate(POSITIONS, 1)})
HEIGHT, PERIOD, WALKS = 1.2, 0.4, 7
# Waypoints, speed, and the part of the walk during which access points 3 and 6 are out of sight.
ROUTES = (
    ([(1, 1), (9, 1), (9, 5), (3, 5), (3, 3)], 0.69, (0.4, 0.9)),
    ([(2, 1), (7, 1), (7, 5), (4, 5), (4, 3.11)], 0.66, (0.6, 0.9)),
)
PRINTED = "the range filter as printed"
CORRECTED, CASCADE = "nls-range-kf (corrected filter)", "nls-cascade (corrected filter)"
PUBLISHED = {
    "nls": "5 to 6",
    "nls-average": "about 1.2 (one walk)",
    PRINTED: "about 2.5",
    CORRECTED: "",
    "nls-position-kf": "1.3, just under 1",
    CASCADE: "as the position filter",
    "nls-subtract": "",
    "nls-select": "",
    "nls-subtract-select": "",
}
SHORT_PHONE = -2.5
NOISE = 4.0
"""Metres. It gives `nls` the thesis's 5 to 6 m, on other seeds than those below."""
STATED_NOISE = 2.0
"""The range error by which the thesis justifies its range filter's noise."""
TOLERANCE = 0.3
PUBLISHED_METRES = {"nls-average": 1.2, PRINTED: 2.5, "nls-position-kf": 1.15}
"""On both routes together."""

Walk = tuple[list[Range], Array]


class PrintedRangeFilter:
    """The thesis's range filter, which takes a difference in metres for a speed and so lags."""

    def __init__(self, first: Ranged, _agility: Agility) -> None:
        self._stamp, self._distance, self._change, self._variance = first.stamp, first.distance, 0.0, 2.0

    def add(self, reading: Ranged) -> None:
        dt = reading.stamp - self._stamp
        expected, variance = self._distance + self._change * dt, self._variance + 0.065 * dt**2
        gain = variance / (variance + 2.0)
        self._change = expected + gain * (reading.distance - expected) - self._distance
        self._stamp, self._variance = reading.stamp, (1 - gain) * variance
        self._distance += self._change

    def at(self, _stamp: float) -> tuple[float, float]:
        return self._distance, self._variance


def estimator(method: str, site: Site) -> Estimator:
    if method == PRINTED:
        return SweepEstimator(site, Robot("pedestrian"), Recipe(nonlinear_fix, PrintedRangeFilter))
    return create_estimator(site, Robot("pedestrian"), method.split()[0])


def walk(route: int, seed: int, noise: float = NOISE) -> Walk:
    """Readings, and the true position at each multiple of PERIOD."""
    waypoints, speed, (hidden_from, hidden_to) = ROUTES[route]
    corners, random = np.array(waypoints, float), np.random.default_rng([route, seed])
    arrivals = np.concatenate([[0], np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]) / speed
    stamps = np.arange(0, arrivals[-1], PERIOD)
    track, readings = interpolate(stamps, arrivals, corners), []
    for stamp, (x, y) in zip(stamps.tolist(), track, strict=True):
        for name, anchor in SITE.anchors.items():
            hidden = name in ("3", "6") and hidden_from < stamp / arrivals[-1] < hidden_to
            bias = random.exponential(2 * noise) * hidden
            distance = np.linalg.norm(np.subtract((x, y, HEIGHT), anchor.position)) + random.normal(0, noise)
            sigma = (0.3 * noise + 0.6 * bias) * random.lognormal(0, 0.4)
            readings.append(Range(stamp, name, float(distance + bias), sigma))
    return readings, track


def mean_error(method: str, walks: list[Walk], site: Site = SITE) -> float:
    errors = [
        np.linalg.norm(pose.position[:2] - track[round(pose.stamp / PERIOD)])
        for readings, track in walks
        for pose in replay(estimator(method, site), readings)
    ]
    return float(np.mean(errors))


def offset_errors(walks: list[Walk]) -> tuple[float, float]:
    """With a phone that reads short: uncorrected, and with the offset in the site."""
    short = [([replace(r, distance=r.distance + SHORT_PHONE) for r in rs], track) for rs, track in walks]
    site = Site({name: replace(anchor, range_offset=SHORT_PHONE) for name, anchor in SITE.anchors.items()})
    return mean_error("nls", short), mean_error("nls", short, site)


def agrees(method: str, error: float, published: float) -> list[str | Check]:
    """The row that checks one published error."""
    claim = f"{method} gives {published:.2f} m (we allow {100 * TOLERANCE:.0f} %)"
    return [claim, Check(f"{error:.2f}", abs(error / published - 1) < TOLERANCE)]


def run() -> Iterator[Table]:
    routes = [[walk(route, seed) for seed in range(WALKS)] for route in range(len(ROUTES))]
    errors = {method: [mean_error(method, walks) for walks in routes] for method in PUBLISHED}
    quieter = [walk(route, seed, STATED_NOISE) for route in range(len(ROUTES)) for seed in range(WALKS)]
    yield Table(
        f"Mean error in metres over {WALKS} walks a route. Published: real walks. The rest: simulated.",
        ["Method", "Published", "Route 1", "Route 2", f"Both, at {STATED_NOISE:.0f} m of noise"],
        [
            [method, PUBLISHED[method], *(f"{error:.2f}" for error in (*pair, mean_error(method, quieter)))]
            for method, pair in errors.items()
        ],
    )
    mean = {method: float(np.mean(pair)) for method, pair in errors.items()}
    mean["short phone"], mean["short phone with its offset"] = offset_errors(routes[0] + routes[1])
    rankings = [
        ("nls-average", "nls"),
        (PRINTED, "nls"),
        (CORRECTED, "nls"),
        ("nls-position-kf", "nls"),
        ("nls-position-kf", PRINTED),
        ("nls-subtract", "nls"),
        ("nls-select", "nls"),
        ("nls-subtract-select", "nls"),
        ("nls-subtract", "nls-select"),
        ("nls-subtract", "nls-subtract-select"),
        ("short phone with its offset", "short phone"),
    ]
    rows = [beats(mean, *pair) for pair in rankings]
    cascade, single = mean[CASCADE], mean["nls-position-kf"]
    close = Check(f"{cascade:.2f} against {single:.2f}", abs(cascade / single - 1) < 0.2)
    rows.append([f"{CASCADE} is close to nls-position-kf (we allow 20 %)", close])
    rows += (agrees(method, mean[method], metres) for method, metres in PUBLISHED_METRES.items())
    yield Table("The thesis's claims, on both routes together.", ["Published", "Simulated (m)"], rows)
