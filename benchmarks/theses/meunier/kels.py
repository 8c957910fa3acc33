"""Meunier's simulation: four anchors ranged in turn, and a target that circles between them at 1 m/s.

The package's filters and solvers run here on all runs at once, with the thesis's known noise and per-case
tuning in place of the package's defaults.
"""

import math
import time
from collections.abc import Iterator
from typing import cast

import numpy as np

from benchmarks.tables import Check, Table
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.multilateration import linear_solution
from indoor_loc.estimators.snapshot.priors import START_SPEED
from indoor_loc.measurements import Range
from indoor_loc.methods import create_estimator
from indoor_loc.published.meunier.unscented import UnscentedFilter
from indoor_loc.published.range_filter import RangeFilter
from indoor_loc.published.range_histories import extrapolate
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

TITLE = "Ranges sampled in turn (Meunier)"

CORNERS = (0.0, 0.0, 0.0), (10.0, 0.0, 0.0), (0.0, 10.0, 0.0), (10.0, 10.0, 0.0)
RADII = 5.0, 1.0
SWEEPS, RUNS, TUNING_RUNS = 7854, 12, 4
SCORING_SEED, TUNING_SEED = 0, 1
METHODS = "ls", "ukf", "sukf", "de", "kels-cv", "kewls-cv", "kels-ca", "kewls-ca"

Case = tuple[int, float]
"""Interval in ms, noise in m."""

# Scores in mm on the 5 m and the 1 m circle, in the order of METHODS.
PUBLISHED: dict[Case, tuple[tuple[float, ...], ...]] = {
    (1, 0.001): ((1.8, 1.5, 0.4, 1.6, 0.5, 0.4, 0.4, 0.3), (1.7, 1.4, 0.5, 1.3, 0.5, 0.5, 0.4, 0.4)),
    (1, 0.0215): ((23.4, 5.4, 5.1, 34.5, 6.3, 5.6, 5.4, 4.7), (19.3, 6.1, 6.2, 28.5, 6.1, 6, 5, 5)),
    (1, 0.1): (
        (108.6, 17.7, 17.6, 160.3, 21.3, 18.7, 20.8, 18.1),
        (89.5, 20.9, 21.1, 132.5, 21.3, 21.3, 19.1, 19),
    ),
    (1, 1): (
        (1087, 110.3, 116.9, 1608, 140.5, 123.2, 159.8, 138.6),
        (896.3, 136.5, 130.8, 1327, 137.8, 136.8, 147.7, 145.1),
    ),
    (10, 0.001): ((15, 10.4, 1, 1.6, 1.3, 1.1, 1, 0.8), (15, 10.7, 1.2, 1.4, 1.3, 1.2, 0.9, 0.9)),
    (10, 0.0215): (
        (27, 19.5, 12.5, 34.5, 14.8, 13, 13.8, 12),
        (23.6, 19.4, 14.8, 28.4, 15.2, 15.1, 12.7, 12.6),
    ),
    (10, 0.1): (
        (109.4, 45.3, 43.7, 160.2, 51.6, 45.3, 50.8, 44.5),
        (90.5, 51, 51.2, 133.4, 52, 51.7, 48.2, 48),
    ),
    (10, 1): (
        (1087, 267.4, 271.1, 1609, 329.6, 288.7, 371.7, 325.2),
        (896.4, 330.1, 331.5, 1335, 329.8, 325.9, 349.6, 343.2),
    ),
    (100, 0.001): (
        (154.2, 90, 4, 8.5, 6.5, 5.2, 3.8, 3.2),
        (153.7, 102.6, 10.6, 47.1, 35.8, 24.5, 19.2, 16.7),
    ),
    (100, 0.0215): (
        (155.4, 99.7, 29.7, 35.3, 38.5, 33.3, 39.3, 32),
        (154.5, 104.8, 35, 52.7, 47.3, 38.8, 45.5, 39.6),
    ),
    (100, 0.1): (
        (182.7, 152, 104.2, 160, 131.1, 113, 135.6, 115),
        (172.8, 147.5, 119.3, 140, 130.6, 122, 138.1, 128),
    ),
    (100, 1): (
        (1096, 630.6, 639.1, 1619, 757.6, 658.7, 705, 628.2),
        (907.2, 730.1, 786.2, 1319, 805, 783.3, 1054, 1034),
    ),
}
# The filters that are tuned, and the powers of ten between which sigma_a is searched, in m/s^2.
DECADES = {"ukf": (-0.5, 5.0), "sukf": (-0.5, 2.0), "kels-cv": (-1.0, 2.0), "kels-ca": (-3.0, 0.5)}
PUBLISHED_SAVINGS = {"kels-cv": 68.1, "kels-ca": 65.9, "kewls-cv": 55.1, "kewls-ca": 52.2}


def simulate(
    interval: float, noise: float, runs: int, seed: int, sweeps: int = SWEEPS
) -> tuple[Array, Array, Array]:
    """Stamps (sweep, anchor), ranges (sweep, anchor, circle, run), and truth (sweep, circle, 1, xy)."""
    stamps = interval * np.arange(4 * sweeps, dtype=float).reshape(sweeps, 4)
    angles = stamps[..., None] / RADII
    track = 5 + np.array(RADII)[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    distances = np.linalg.norm(track - np.array(CORNERS)[:, None, :2], axis=-1)[..., None]
    ranges = distances + np.random.default_rng(seed).normal(0, noise, (sweeps, 4, len(RADII), runs))
    return stamps, ranges, track[:, -1, :, None]


def solved(ranges: Array, variances: Array | None = None) -> Array:
    """LS, or WLS given variances (sweep, anchor, 1, 1)."""
    weights = np.ones(4) if variances is None else np.moveaxis(variances, 1, -1)
    distances = np.moveaxis(ranges, 1, -1)
    return linear_solution(np.array(CORNERS), distances, weights, 2, variances is not None)[0][..., :2]


def extrapolated(ranges: Array) -> Array:
    aligned = ranges.copy()
    for anchor in range(4):
        aligned[1:, anchor] = extrapolate(ranges[:-1, anchor], ranges[1:, anchor], (3 - anchor) / 4)
    return aligned


def filtered(stamps: Array, ranges: Array, noise: float, sigmas: Array, ca: bool) -> tuple[Array, Array]:
    """Aligned ranges and their variances, with a first axis for each sigma_a."""
    period, rows = stamps[1, 0] - stamps[0, 0], stamps.tolist()
    # The filter's arithmetic broadcasts, although it is typed for one density.
    density = cast(float, sigmas[:, None, None] ** 2 * (1 / period if ca else period))
    aligned, variances = np.empty((len(sigmas), *ranges.shape)), np.empty((len(sigmas), *stamps.shape, 1, 1))
    for anchor in range(4):
        state = RangeFilter(rows[0][anchor], ranges[0, anchor], noise**2, density, ca)
        for sweep, row in enumerate(rows):
            if sweep:
                state.update(row[anchor], ranges[sweep, anchor], noise**2)
            aligned[:, sweep, anchor], variances[:, sweep, anchor] = state.at(row[-1])
    return aligned, variances


def unscented(stamps: Array, ranges: Array, noise: float, sigmas: Array, sequential: bool) -> Array:
    """Positions, with a first axis for each sigma_a."""
    step = stamps[0, 1] if sequential else stamps[1, 0]
    positions = [np.repeat(solved(ranges[:1]), len(sigmas), axis=0)]
    densities = sigmas.reshape(-1, 1, 1, 1, 1) ** 2 * step
    state = UnscentedFilter(stamps[0, -1], positions[0], np.eye(2), START_SPEED, densities)
    for row, sweep in zip(stamps[1:].tolist(), ranges[1:], strict=True):
        for anchor, corner in enumerate(CORNERS):
            if sequential or anchor == 0:
                state.predict(row[anchor if sequential else -1])
            state.update_range(corner, sweep[anchor], noise**2, math.inf)
        positions.append(state.position)
    return np.stack(positions, axis=1)


def thesis_score(positions: Array, truth: Array) -> Array:
    """Per circle, the RMS over fixes of the mean error over runs.

    Products of different runs estimate the squared mean without the bias that few runs would give it.
    """
    errors, runs = np.linalg.norm(positions - truth, axis=-1), positions.shape[-2]
    squared_means = (errors.sum(-1) ** 2 - (errors**2).sum(-1)) / (runs * (runs - 1))
    return np.asarray(np.sqrt(squared_means.mean(0)))


def tuned(case: Case, method: str) -> float:
    """The thesis's rule: of ten values of sigma_a a decade, the one with the least mean score on the circles.

    It sees neither the published scores nor the noise of the runs that are scored.
    """
    interval, noise, (low, high) = case[0] / 1e3, case[1], DECADES[method]
    sigmas = np.logspace(low, high, round(10 * (high - low)) + 1)
    sigmas = sigmas[sigmas * (4 * interval) ** 2 < 10]  # beyond this, one sweep could cross the room
    stamps, ranges, truth = simulate(interval, noise, TUNING_RUNS, TUNING_SEED)
    if method.endswith("ukf"):
        tracks = iter(unscented(stamps, ranges, noise, sigmas, method == "sukf"))
    else:
        tracks = map(solved, filtered(stamps, ranges, noise, sigmas, method == "kels-ca")[0])
    return float(sigmas[np.argmin([thesis_score(track, truth).mean() for track in tracks])])


def scores(case: Case, tuning: dict[str, float]) -> Array:
    """In mm, (circle, method). As in the thesis, KEWLS runs with the tuning of KELS."""
    noise, sigma = case[1], {method: np.array([value]) for method, value in tuning.items()}
    stamps, ranges, truth = simulate(case[0] / 1e3, noise, RUNS, SCORING_SEED)
    tracks = [solved(ranges)]
    tracks += [unscented(stamps, ranges, noise, sigma[name], name == "sukf")[0] for name in ("ukf", "sukf")]
    tracks.append(solved(extrapolated(ranges)))
    for name in "kels-cv", "kels-ca":
        (aligned,), (variances,) = filtered(stamps, ranges, noise, sigma[name], name == "kels-ca")
        tracks += [solved(aligned), solved(aligned, variances)]
    return 1e3 * np.array([thesis_score(track, truth) for track in tracks]).T


def accuracy(tunings: dict[Case, dict[str, float]]) -> Table:
    measured = {case: scores(case, tuning) for case, tuning in tunings.items()}
    rows: list[list[str | Check]] = []
    for circle, radius in enumerate(RADII):
        for case, published in PUBLISHED.items():
            pairs = zip(published[circle], measured[case][circle], strict=True)
            checks = [
                Check(f"{theirs:g} / {ours:.{4 if ours >= 100 else 3}g}", ours <= 1.1 * theirs + 0.1)
                for theirs, ours in pairs
            ]
            rows.append([f"{radius:g}", f"{case[0]}", f"{case[1]:g}", *checks])
    caption = f"Score in mm, published / measured over {RUNS} runs. Limit: 1.1 x published + 0.1 mm."
    return Table(caption, ["Radius (m)", "Interval (ms)", "Noise (m)", *METHODS], rows)


def seconds_per_sweep(names: list[str], sweeps: int = 500, repeats: int = 7) -> dict[str, float]:
    """Whole estimators, from readings to poses: the least CPU time of several interleaved repeats."""
    site = Site({str(index): Anchor(corner) for index, corner in enumerate(CORNERS)})
    stamps, ranges, _ = simulate(0.001, 0.001, 1, SCORING_SEED, sweeps)
    pairs = zip(stamps.ravel().tolist(), ranges[..., 0, 0].ravel().tolist(), strict=True)
    readings = [Range(stamp, str(index % 4), distance) for index, (stamp, distance) in enumerate(pairs)]
    least = dict.fromkeys(names, math.inf)
    for name in names * repeats:
        estimator, began = create_estimator(site, Robot("wheeled", 0.0), name), time.process_time()
        list(replay(estimator, readings))
        least[name] = min(least[name], (time.process_time() - began) / sweeps)
    return least


def savings() -> Table:
    seconds = seconds_per_sweep(["sukf", *PUBLISHED_SAVINGS])
    rows: list[list[str | Check]] = [["sukf", f"{1e6 * seconds['sukf']:.0f}", "", ""]]
    for name, published in PUBLISHED_SAVINGS.items():
        saving = 100 * (1 - seconds[name] / seconds["sukf"])
        rows.append(
            [
                name,
                f"{1e6 * seconds[name]:.0f}",
                f"{published} %",
                Check(f"{saving:.1f} %", saving >= published),
            ]
        )
    caption = "CPU time per sweep, and the saving over the sequential UKF. Limit: the published saving."
    return Table(caption, ["Method", "Time (us)", "Published saving", "Measured saving"], rows)


def run() -> Iterator[Table]:
    yield savings()
    tunings = {case: {method: tuned(case, method) for method in DECADES} for case in PUBLISHED}
    yield Table(
        "The sigma_a that the search chose, in m/s^2.",
        ["Interval (ms)", "Noise (m)", *DECADES],
        [[f"{float(f'{x:.3g}'):g}" for x in (*case, *tuning.values())] for case, tuning in tunings.items()],
    )
    yield accuracy(tunings)
