"""Meunier's comparison of least squares, unscented filters, KELS and KEWLS on ranges sampled in turn."""

import math
import time
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from benchmarks.tables import Check, Table
from benchmarks.theses.meunier.batch import extrapolated, filtered, solved, unscented
from benchmarks.theses.meunier.circles import (
    RADII,
    ROBOT,
    SITE,
    SWEEPS,
    Case,
    readings_of,
    replayed,
    simulate,
)
from benchmarks.theses.meunier.score import thesis_score
from indoor_loc.estimate import Array
from indoor_loc.methods import create_estimator
from indoor_loc.published.meunier.catalogue import create_tuned
from indoor_loc.published.meunier.tuning import Tuning
from indoor_loc.replay import replay

TITLE = "Ranges sampled in turn (Meunier)"

RUNS, TUNING_RUNS = 12, 4
SCORING_SEED, TUNING_SEED = 0, 1
METHODS = "ls", "ukf", "sukf", "de", "kels-cv", "kewls-cv", "kels-ca", "kewls-ca"
REPLAYED_SWEEPS, SAME_TRACK = 300, 1e-6
"""So many sweeps of a run go through the named method, and its track must agree to so many metres."""
DEFAULT_CASES, DEFAULT_RUNS, DEFAULT_SWEEPS = ((10, 0.1), (100, 0.1)), 2, 1571
"""The package's defaults assume ranges good to 0.1 m."""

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


def density_of(method: str, interval: float, sigmas: Array) -> Array:
    """Of the white noise that stands for the thesis's sigma_a, which is held for one step of the filter."""
    step = interval if method == "sukf" else 4 * interval
    return sigmas**2 * (1 / step if method.endswith("-ca") else step)


def tuned(case: Case, method: str) -> float:
    """The thesis's rule: of ten values of sigma_a a decade, the one with the least mean score on the circles.

    It sees neither the published scores nor the noise of the runs that are scored.
    """
    interval, noise, (low, high) = case[0] / 1e3, case[1], DECADES[method]
    sigmas = np.logspace(low, high, round(10 * (high - low)) + 1)
    sigmas = sigmas[sigmas * (4 * interval) ** 2 < 10]  # beyond this, one sweep could cross the room
    stamps, ranges, truth = simulate(interval, noise, TUNING_RUNS, TUNING_SEED)
    densities = density_of(method, interval, sigmas)
    if method.endswith("ukf"):
        tracks = iter(unscented(stamps, ranges, noise, densities, method == "sukf"))
    else:
        tracks = map(solved, filtered(stamps, ranges, noise, densities, method == "kels-ca")[0])
    return float(sigmas[np.argmin([thesis_score(track, truth).mean() for track in tracks])])


def scores(case: Case, sigmas: Mapping[str, float], sweeps: int = SWEEPS) -> tuple[Array, Array]:
    """Scores in mm, and the most metres by which the named method strays from the track that is scored.

    Both are (circle, method). As in the thesis, KEWLS runs with the tuning of KELS.
    """
    interval, noise = case[0] / 1e3, case[1]
    density = {name: density_of(name, interval, np.array([sigma])) for name, sigma in sigmas.items()}
    stamps, ranges, truth = simulate(interval, noise, RUNS, SCORING_SEED, sweeps)
    tracks = [solved(ranges)]
    tracks += [unscented(stamps, ranges, noise, density[name], name == "sukf")[0] for name in ("ukf", "sukf")]
    tracks.append(solved(extrapolated(ranges)))
    for name in "kels-cv", "kels-ca":
        (aligned,), (variances,) = filtered(stamps, ranges, noise, density[name], name == "kels-ca")
        tracks += [solved(aligned), solved(aligned, variances)]
    gaps, part = [], slice(REPLAYED_SWEEPS)
    for name, track in zip(METHODS, tracks, strict=True):
        tuning = Tuning(noise, float(density.get(name.replace("kewls", "kels"), np.zeros(1))[0]))
        named = replayed(
            partial(create_tuned, SITE, ROBOT, name, tuning), stamps[part], ranges[part, ..., :1]
        )
        gaps.append(np.linalg.norm(named - track[part, :, :1], axis=-1).max(axis=(0, 2)))
    return 1e3 * np.array([thesis_score(track, truth) for track in tracks]).T, np.array(gaps).T


def _against(published: float, measured: float, same_track: bool = True) -> Check:
    text = f"{published:g} / {measured:.{4 if measured >= 100 else 3}g}"
    return Check(text + ", other track" * (not same_track), same_track and measured <= 1.1 * published + 0.1)


def accuracy(tunings: Mapping[Case, Mapping[str, float]], sweeps: int = SWEEPS) -> Table:
    measured = {case: scores(case, sigmas, sweeps) for case, sigmas in tunings.items()}
    rows: list[list[str | Check]] = []
    for circle, radius in enumerate(RADII):
        for case, (ours, gaps) in measured.items():
            checks = map(
                _against, PUBLISHED[case][circle], ours[circle], (gaps[circle] < SAME_TRACK).tolist()
            )
            rows.append([f"{radius:g}", f"{case[0]}", f"{case[1]:g}", *checks])
    caption = (
        f"Score in mm, published / simulated over {RUNS} runs. Limit: 1.1 x published + 0.1 mm, and "
        f"the named method must give the same track from the readings, to {1e6 * SAME_TRACK:g} um over "
        f"{REPLAYED_SWEEPS} sweeps."
    )
    return Table(caption, ["Radius (m)", "Interval (ms)", "Noise (m)", *METHODS], rows)


def with_defaults() -> Table:
    rows: list[list[str | Check]] = []
    for case in DEFAULT_CASES:
        stamps, ranges, truth = simulate(case[0] / 1e3, case[1], DEFAULT_RUNS, SCORING_SEED, DEFAULT_SWEEPS)
        tracks = (replayed(partial(create_estimator, SITE, ROBOT, name), stamps, ranges) for name in METHODS)
        measured = 1e3 * np.array([thesis_score(track, truth) for track in tracks]).T
        for radius, published, ours in zip(RADII, PUBLISHED[case], measured, strict=True):
            rows.append([f"{radius:g}", f"{case[0]}", f"{case[1]:g}", *map(_against, published, ours)])
    caption = (
        f"The named methods with no tuning. Score in mm, published / simulated over {DEFAULT_RUNS} runs of "
        f"{DEFAULT_SWEEPS} sweeps. Limit: 1.1 x published + 0.1 mm."
    )
    return Table(caption, ["Radius (m)", "Interval (ms)", "Noise (m)", *METHODS], rows)


def seconds_per_sweep(names: list[str], sweeps: int = 500, repeats: int = 7) -> dict[str, float]:
    """Whole estimators, from readings to poses: the least CPU time of several interleaved repeats."""
    stamps, ranges, _ = simulate(0.001, 0.001, 1, SCORING_SEED, sweeps)
    readings = readings_of(stamps, ranges[..., 0, 0])
    least = dict.fromkeys(names, math.inf)
    for name in names * repeats:
        estimator, began = create_estimator(SITE, ROBOT, name), time.process_time()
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
    yield with_defaults()
