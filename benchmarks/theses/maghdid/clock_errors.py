"""Maghdid's clock models: how far they stray, and what that does to a fix from access points."""

import math

import numpy as np

from benchmarks.tables import Check, Table
from benchmarks.theses.maghdid import scene
from indoor_loc.models.radio.oscillator import OSCILLATORS, Oscillator
from indoor_loc.published.maghdid.clocks import DynamicClock, StaticClock

RUNS = 200
NANOSECONDS, LOGGED_UNITS = 1e9, 1e8
"""In a second. The thesis's program logs the second of these, and calls them nanoseconds."""
LOW_CUT_OFF = 1.0
"""Hz. It leaves only the frequency noises, which no choice of cut-off changes."""
LONGEST_INTERVAL = 10.0


def mean_error(clock: DynamicClock | StaticClock | Oscillator, interval: float) -> float:
    """In seconds, from one synchronisation to the next."""
    rng, elapsed = np.random.default_rng(0), np.linspace(0.0, interval, 100, endpoint=False)
    return float(np.mean([np.abs(clock.errors(elapsed, rng)) for _ in range(RUNS)]))


def between_synchronisations() -> Table:
    others = DynamicClock(cut_off=LOW_CUT_OFF), StaticClock(), OSCILLATORS["tcxo"]
    rows: list[list[str | Check]] = []
    for interval, published in (0.1, 0.2), (1.0, 2.3), (10.0, 6.1):
        dynamic = mean_error(DynamicClock(), interval)
        rows.append(
            [
                f"{interval:g}",
                scene.within_twofold(NANOSECONDS * dynamic, published),
                scene.within_twofold(LOGGED_UNITS * dynamic, published, digits=2),
                *(f"{NANOSECONDS * mean_error(clock, interval):.2f}" for clock in others),
            ]
        )
    caption = (
        "Mean clock error between synchronisations, in ns unless stated, simulated / published. "
        "The dynamic model must be within a factor of two."
    )
    header = ["Interval (s)", "Dynamic", "Dynamic, in units of 10 ns", "Dynamic, cut off at 1 Hz"]
    return Table(caption, [*header, "Static", "Two-state TCXO"], rows)


def _fix_error(clock: DynamicClock | StaticClock, rng: np.random.Generator) -> float:
    place = np.array(scene.ROUTE[rng.integers(3)])
    elapsed = rng.uniform(0, LONGEST_INTERVAL - 1) + scene.BEACON_TIMES
    ahead = np.array([clock.errors(elapsed, rng) for _ in scene.ACCESS_POINTS])
    distances = np.linalg.norm(scene.ACCESS_POINTS[:, :2] - place, axis=1)
    fix = scene.sils_fix(scene.ACCESS_POINTS, scene.one_way_ranges(distances, ahead, rng))
    return math.nan if fix is None else scene.PER_AXIS * math.dist(fix, place)


def fixes_from_access_points() -> Table:
    rng = np.random.default_rng(3)
    errors = np.array([[_fix_error(c, rng) for _ in range(RUNS)] for c in (DynamicClock(), StaticClock())])
    dynamic, static = np.nanstd(errors, axis=1).tolist()
    row: list[str | Check] = [
        scene.within_twofold(dynamic, 5.2),
        scene.within_twofold(static, 17.6),
        Check(f"{dynamic:.1f} against {static:.1f}", dynamic < static),
        f"{np.isnan(errors).sum()} of {errors.size}",
    ]
    caption = (
        "Standard deviation of the error of `sils-basic` from four known access points, synchronised every "
        "10 s, simulated / published. Each must be within a factor of two."
    )
    return Table(caption, ["Dynamic clocks", "Static clocks", "Dynamic beats static", "No fix"], [row])
