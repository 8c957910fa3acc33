"""Meunier's hybrid on his rig: `light-tdoa-kf`, from simulated signal strengths and arrival times."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.tables import Check, Table
from benchmarks.theses.meunier.score import thesis_score
from indoor_loc.estimate import Array, Estimator
from indoor_loc.luminaire import ModelError
from indoor_loc.measurements import Light, Measurement, RangeDifference
from indoor_loc.methods import create_estimator
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.published.meunier.hybrid import FixSigmas, LightTdoaFilter
from indoor_loc.published.meunier.linear_fixes import LinearFixes
from indoor_loc.replay import replay
from indoor_loc.simulation.presets import HALO_SURVEY
from indoor_loc.site import Anchor, Site

assert HALO_SURVEY.light is not None
LAMPS, ROBOT = HALO_SURVEY.light.true_lamps, HALO_SURVEY.robot
# The thesis gives these in a frame that is shifted from that of its lamps.
SHIFT = np.array([0.4371, 0.4271, 0.0])
ANTENNAS = (
    np.array([(0, 0.02, 1.269), (0.2992, 0.8492, 1.279), (0.8192, 0.8492, 1.269), (0.8242, 0, 1.279)]) - SHIFT
)
CENTRE, RADII, SPEED = np.array([0.4871, 0.3771]) - SHIFT[:2], (1 / 3, 0.2, 0.1), 0.2
SITE = Site({str(n): Anchor((x, y, z), "mmwave") for n, (x, y, z) in enumerate(ANTENNAS.tolist())}, LAMPS)
LIGHT_SIGMAS = 0.0477, 0.0450
STEP, LATENCY = 0.02, 0.02401
STEPS, RUNS, SETTLING_STEPS = 1000, 4, 25
"""The thesis starts its filter at the true state. Ours finds its own, and is scored once it has."""
DEFAULT_TIMINGS, DEFAULT_STEPS, DEFAULT_RUNS = (1e-12, 1e-10, 1e-9, 1e-8), 400, 2
# Timing noise in s: scores in cm on each circle, then the same against the truth one latency later.
PUBLISHED = {
    1e-12: (0.19, 0.13, 0.11, 0.54, 0.51, 0.50),
    2.15e-12: (0.34, 0.22, 0.18, 0.62, 0.55, 0.53),
    4.64e-12: (0.61, 0.41, 0.37, 0.83, 0.66, 0.63),
    1e-11: (1.07, 0.80, 0.76, 1.21, 0.96, 0.95),
    2.15e-11: (1.55, 1.37, 1.47, 1.66, 1.48, 1.61),
    4.64e-11: (1.80, 1.78, 2.03, 1.94, 1.91, 2.12),
    1e-10: (1.93, 1.96, 2.18, 2.03, 2.06, 2.31),
    1e-9: (1.90, 1.98, 2.28, 2.01, 2.08, 2.41),
    1e-8: (1.95, 2.00, 2.23, 2.05, 2.11, 2.36),
}


Epoch = tuple[list[Light], list[RangeDifference]]


def epochs_at(places: Array, rss_noise: float, timing: float, rng: np.random.Generator) -> list[Epoch]:
    """One a step. `rss_noise` is the standard deviation of the logarithm of a signal strength."""
    places = np.insert(places, 2, 0.0, axis=1)
    levels = np.array([predicted_rss(lamp, ROBOT.photodiode, places, (0, 0, 1)) for lamp in LAMPS.values()]).T
    levels *= np.exp(rng.normal(0, rss_noise, levels.shape))
    paths = rng.normal(np.linalg.norm(places[:, None] - ANTENNAS, axis=-1), 3e8 * timing)
    return [
        (
            [Light(STEP * step, name, level) for name, level in zip(LAMPS, rss, strict=True)],
            [RangeDifference(STEP * step, str(n), "0", path - first) for n, path in enumerate(others, 1)],
        )
        for step, (rss, (first, *others)) in enumerate(zip(levels.tolist(), paths.tolist(), strict=True))
    ]


def fix_sigmas(rss_noise: float, timing: float) -> FixSigmas:
    """The thesis's rule: the scatter of the two fixes over a 5 cm grid of the area."""
    steps, solve = np.linspace(-0.35, 0.35, 15), LinearFixes(SITE, ROBOT)
    floor = np.tile(CENTRE + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2), (8, 1))
    fixes = []
    for lights, differences in epochs_at(floor, rss_noise, timing, np.random.default_rng(1)):
        light = solve.from_light(lights)
        assert light is not None
        fixes.append((light, solve.from_tdoa(light, differences)))
    (light_x, light_y), (tdoa_x, tdoa_y) = (np.array(fixes) - floor[:, None]).std(axis=0).tolist()
    return FixSigmas((light_x, light_y), (tdoa_x, tdoa_y))


@cache
def calibrated_rss_noise() -> float:
    """That which gives the light fix the scatter that the thesis measured. The two are proportional."""
    trial = 0.1
    return float(trial * np.hypot(*LIGHT_SIGMAS) / np.hypot(*fix_sigmas(trial, 0.0).light))


def on_circle(radius: float, stamps: Array) -> Array:
    angles = SPEED * stamps / radius
    return np.asarray(CENTRE + radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def scores(create: Callable[[], Estimator], timing: float, radius: float, steps: int, runs: int) -> Array:
    """In cm: against the truth at each stamp, and against the truth one latency later."""
    stamps: Array = STEP * np.arange(SETTLING_STEPS + steps, dtype=np.float64)
    rng, tracks = np.random.default_rng(0), []
    for _ in range(runs):
        epochs = epochs_at(on_circle(radius, stamps), calibrated_rss_noise(), timing, rng)
        readings: list[Measurement] = []
        for lights, differences in epochs:
            readings += [*lights, *differences]
        poses = replay(create(), readings)
        tracks.append([pose.position[:2] for pose in poses][SETTLING_STEPS:])
    truths = (on_circle(radius, stamps[SETTLING_STEPS:] + delay)[:, None] for delay in (0.0, LATENCY))
    return 100 * np.array([thesis_score(np.stack(tracks, axis=1), truth) for truth in truths])


def within_a_tenth(published: float, measured: float) -> Check:
    return Check(f"{published:.2f} / {measured:.2f}", abs(measured / published - 1) <= 0.1)


def with_thesis_solvers() -> Table:
    rows: list[list[str | Check]] = []
    for timing, published in PUBLISHED.items():
        sigmas = replace(fix_sigmas(calibrated_rss_noise(), timing), light=LIGHT_SIGMAS)
        create = partial(LightTdoaFilter, SITE, ROBOT, sigmas)
        measured = np.array([scores(create, timing, radius, STEPS, RUNS) for radius in RADII]).T.ravel()
        rows.append([f"{timing:g}", *map(within_a_tenth, published, measured)])
    circles = [f"{radius:.2f} m{delay}" for delay in ("", ", delayed") for radius in RADII]
    caption = (
        f"light-tdoa-kf with the thesis's solvers and known errors, at {calibrated_rss_noise():.0%} RSS "
        f"noise. Score in cm by circle radius, published / simulated over {RUNS} runs of {STEPS} steps. "
        "Each must be within 10 %."
    )
    return Table(caption, ["Timing noise (s)", *circles], rows)


def with_defaults() -> Table:
    error = ModelError(calibrated_rss_noise())  # as `calibrate` would write it
    site = replace(SITE, luminaires={name: replace(lamp, error=error) for name, lamp in LAMPS.items()})
    create = partial(create_estimator, site, ROBOT, "light-tdoa-kf")
    rows: list[list[str | Check]] = []
    for timing in DEFAULT_TIMINGS:
        measured, _ = scores(create, timing, RADII[1], DEFAULT_STEPS, DEFAULT_RUNS)
        rows.append([f"{timing:g}", within_a_tenth(PUBLISHED[timing][1], measured)])
    caption = (
        f"light-tdoa-kf with its defaults. Score in cm, published / simulated over {DEFAULT_RUNS} runs of "
        f"{DEFAULT_STEPS} steps. Each must be within 10 %."
    )
    return Table(caption, ["Timing noise (s)", f"{RADII[1]:.2f} m"], rows)
