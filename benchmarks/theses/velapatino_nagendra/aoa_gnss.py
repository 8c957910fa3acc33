"""Velapatino Gamarra and Nagendra's two fusions, run from bearings and GNSS fixes on simulated walks.

Each source's error is set to its published mean, so only the fused results are a test.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from benchmarks.tables import Check, Table
from benchmarks.theses.velapatino_nagendra.walks import OVERLAP, ROUTES, SITE, WALKER, Route, walk
from indoor_loc.estimate import Array, Estimator
from indoor_loc.measurements import Bearing, GnssFix, Measurement
from indoor_loc.methods import create_estimator
from indoor_loc.published.velapatino_nagendra.hybrid import BLUETOOTH_SIGMA, Hybrid, weighted_mean
from indoor_loc.replay import replay

TITLE = "Bluetooth angle of arrival with GNSS (Velapatino Gamarra and Nagendra)"

WALKS, CALIBRATION_WALKS, CALIBRATION_ROUNDS = 30, 12, 3
RAYLEIGH_MEAN = math.sqrt(math.pi / 2)
GNSS_TIMES = {"white": 1e-3, "correlated": 30.0}
BLUETOOTH, GNSS, WLS, KALMAN = "Bluetooth", "GNSS", "aoa-gnss-wls", "aoa-gnss-kf"
IN_REACH, TRUE_WEIGHTS = f"{WLS} where Bluetooth reaches", f"{WLS} with the route's true sigmas"
# Mean errors in metres.
PUBLISHED: dict[str, dict[str, float]] = {
    "Indoor": {BLUETOOTH: 2.53, GNSS: 10.98, WLS: 2.55, KALMAN: 2.84},
    "Transition 1": {BLUETOOTH: 4.75, GNSS: 7.70, WLS: 3.68, KALMAN: 2.94},
    "Transition 2": {BLUETOOTH: 4.72, GNSS: 6.71, WLS: 4.64, KALMAN: 4.81},
    "Outdoor": {GNSS: 5.91, WLS: 5.91, KALMAN: 11.15},
}
# Route, the better and the worse. That WLS equals GNSS outdoors is its definition, and so no finding.
RANKINGS = (
    ("Indoor", WLS, KALMAN),
    ("Transition 1", KALMAN, WLS),
    ("Transition 1", WLS, GNSS),
    ("Transition 1", WLS, BLUETOOTH),
    ("Transition 1", IN_REACH, BLUETOOTH),
    ("Transition 1", KALMAN, BLUETOOTH),
    ("Transition 2", WLS, GNSS),
    ("Transition 2", WLS, BLUETOOTH),
    ("Transition 2", IN_REACH, BLUETOOTH),
    ("Transition 2", WLS, KALMAN),
    ("Outdoor", WLS, KALMAN),
)

Errors = Mapping[str, list[float]]
"""By row of the table, in metres, over the epochs in which that row has a pose."""


def errors_of(estimator: Estimator, readings: Iterable[Measurement], route: Route) -> tuple[Array, Array]:
    """Each pose's error, and the true x there."""
    poses = list(replay(estimator, readings))
    truth = route.at(np.array([pose.stamp for pose in poses]))
    places = np.reshape([pose.position[:2] for pose in poses], (-1, 2))
    return np.linalg.norm(places - truth, axis=1), truth[:, 0]


def alone(kind: type, readings: Iterable[Measurement], route: Route) -> list[float]:
    """The errors of one source, which WLS passes through unchanged."""
    own = (reading for reading in readings if isinstance(reading, kind))
    return list(errors_of(create_estimator(SITE, WALKER, WLS), own, route)[0])


def calibrated_multipath(name: str) -> float:
    """The radians that give Bluetooth its published mean error, on walks that are not scored."""
    multipath, route = math.radians(15), ROUTES[name]
    for _ in range(CALIBRATION_ROUNDS if BLUETOOTH in PUBLISHED[name] else 0):
        walks = (walk(route, multipath, 1.0, 1.0, WALKS + seed) for seed in range(CALIBRATION_WALKS))
        errors = [error for readings in walks for error in alone(Bearing, readings, route)]
        multipath *= PUBLISHED[name][BLUETOOTH] / float(np.mean(errors))
    return multipath


def route_errors(name: str, multipath: float, gnss_time: float, walks: int = WALKS) -> Errors:
    route, sigmas = ROUTES[name], {row: mean / RAYLEIGH_MEAN for row, mean in PUBLISHED[name].items()}
    errors: dict[str, list[float]] = defaultdict(list)
    for seed in range(walks):
        readings = walk(route, multipath, sigmas[GNSS], gnss_time, seed)
        fused, x = errors_of(create_estimator(SITE, WALKER, WLS), readings, route)
        errors[WLS] += list(fused)
        errors[KALMAN] += list(errors_of(create_estimator(SITE, WALKER, KALMAN), readings, route)[0])
        errors[GNSS] += alone(GnssFix, readings, route)
        if BLUETOOTH in sigmas:
            informed = Hybrid(weighted_mean, SITE, WALKER, sigmas[BLUETOOTH])
            errors[BLUETOOTH] += alone(Bearing, readings, route)
            errors[IN_REACH] += list(fused[x < OVERLAP])
            errors[TRUE_WEIGHTS] += list(errors_of(informed, readings, route)[0])
    return dict(errors)


def _below(one: float, other: float) -> Check:
    return Check(f"{one:.2f} against {other:.2f}", one < other)


def close_to_bluetooth(errors: Errors) -> Check:
    fused, bluetooth = float(np.mean(errors[WLS])), float(np.mean(errors[BLUETOOTH]))
    return Check(f"{fused:.2f} against {bluetooth:.2f}", math.isclose(fused, bluetooth, rel_tol=0.05))


def ranked(errors: Errors, better: str, worse: str) -> Check:
    return _below(float(np.mean(errors[better])), float(np.mean(errors[worse])))


def shorter_tail(errors: Errors, method: str) -> Check:
    tails = {row: float(np.percentile(errors[row], 90)) for row in (method, BLUETOOTH, GNSS)}
    return _below(tails[method], min(tails[BLUETOOTH], tails[GNSS]))


def findings(measured: Mapping[str, Mapping[str, Errors]]) -> Table:
    """`measured` is by kind of GNSS error, then by route."""
    claims = [("Indoor", f"{WLS} is within 5 % of Bluetooth", partial(close_to_bluetooth))]
    claims += [(name, f"{a} beats {b}", partial(ranked, better=a, worse=b)) for name, a, b in RANKINGS]
    claims += [
        (name, f"{method} beats both sources at the 90th percentile", partial(shorter_tail, method=method))
        for name in ("Transition 1", "Transition 2")
        for method in (WLS, KALMAN)
    ]
    rows: list[list[str | Check]] = [
        [name, claim, *(check(routes[name]) for routes in measured.values())]
        for name, claim, check in sorted(claims, key=lambda claim: list(ROUTES).index(claim[0]))
    ]
    header = ["Route", "Published", *(f"GNSS error {kind} (m)" for kind in measured)]
    return Table("The thesis's findings, simulated.", header, rows)


def run() -> Iterator[Table]:
    multipath = {name: calibrated_multipath(name) for name in ROUTES}
    measured = {
        kind: {name: route_errors(name, multipath[name], time) for name in ROUTES}
        for kind, time in GNSS_TIMES.items()
    }

    def cell(row: str, name: str) -> str:
        ours = (np.mean(routes[name][row]) if row in routes[name] else None for routes in measured.values())
        return " / ".join(
            "-" if mean is None else f"{mean:.2f}" for mean in (PUBLISHED[name].get(row), *ours)
        )

    rows = [
        [row, *(cell(row, name) for name in ROUTES)]
        for row in (BLUETOOTH, GNSS, WLS, TRUE_WEIGHTS, IN_REACH, KALMAN)
    ]
    angles = (f"{math.degrees(multipath[n]):.0f}" if BLUETOOTH in PUBLISHED[n] else "-" for n in ROUTES)
    yield Table(
        f"Mean error in metres over {WALKS} walks: published / simulated with white / with correlated GNSS "
        f"error. The named methods take Bluetooth's sigma as {BLUETOOTH_SIGMA} m.",
        ["Method", *ROUTES],
        [["Multipath in azimuth (degrees)", *angles], *rows],
    )
    yield findings(measured)
