"""Shi's method and Meunier's modification on his four anchors, which leave seven unknowns undetermined."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.tables import Check, Table
from benchmarks.theses.meunier.circles import RADII, ROBOT, SITE, SWEEPS, Case, on_circles, replayed, simulate
from benchmarks.theses.meunier.score import thesis_score
from indoor_loc.estimate import Array
from indoor_loc.published.meunier.catalogue import create_tuned
from indoor_loc.published.meunier.tuning import Tuning

TITLE = "Shi's method and its modification (Meunier)"

RUNS, SAMPLED_SWEEPS, TOLERANCE = 3, 400, 0.1
METHODS = "shi-modified", "shi"
# Scores in mm on the 5 m and the 1 m circle, in the order of METHODS.
PUBLISHED: dict[Case, tuple[tuple[float, float], ...]] = {
    (1, 0.001): ((132.5, 189.1), (2.1, 3.3)),
    (1, 0.0215): ((1197, 1758), (45.9, 71.5)),
    (1, 0.1): ((3398, 4922), (213, 331.8)),
    (1, 1): ((17080, 23030), (4298, 8024)),
    (10, 0.001): ((233.7, 321.9), (2.1, 3.3)),
    (10, 0.0215): ((1494, 2610), (45.9, 71.5)),
    (10, 0.1): ((5406, 8406), (213.1, 332)),
    (10, 1): ((37860, 70150), (3995, 56540)),
    (100, 0.001): ((13090, 14760), (73.7, 44.4)),
    (100, 0.0215): ((6562, 7678), (83.3, 81.2)),
    (100, 0.1): ((24110, 15620), (231.4, 332.4)),
    (100, 1): ((63270, 183200), (74190, 20650)),
}


def scores(case: Case, method: str) -> Array:
    """In mm, by circle. The methods have no memory, so an even sample of the sweeps serves.

    Plain Shi is scored against the truth one sweep earlier, as in the thesis's time-corrected column.
    """
    interval, noise = case[0] / 1e3, case[1]
    stamps, ranges, _ = simulate(interval, noise, RUNS, seed=0)
    sample = np.linspace(0, SWEEPS - 1, SAMPLED_SWEEPS).astype(int)
    track = replayed(
        partial(create_tuned, SITE, ROBOT, method, Tuning(noise)), stamps[sample], ranges[sample]
    )
    truth = on_circles(stamps[sample, -1] - 4 * interval * (method == "shi"))
    return 1e3 * thesis_score(track, truth[:, :, None])


def cells(case: Case) -> list[Check]:
    """By circle, then by method."""
    measured = np.array([scores(case, method) for method in METHODS]).T.ravel()
    return [
        Check(f"{theirs:g} / {float(f'{ours:.3g}'):g}", abs(ours / theirs - 1) <= TOLERANCE)
        for theirs, ours in zip(np.ravel(PUBLISHED[case]), measured, strict=True)
    ]


def run() -> Iterator[Table]:
    yield Table(
        f"Score in mm by circle radius, published / simulated over {RUNS} runs of {SAMPLED_SWEEPS} sweeps. "
        "Each must be within 10 %.",
        [
            "Interval (ms)",
            "Noise (m)",
            *(f"{method}, {radius:g} m" for radius in RADII for method in METHODS),
        ],
        [[f"{case[0]}", f"{case[1]:g}", *cells(case)] for case in PUBLISHED],
    )
