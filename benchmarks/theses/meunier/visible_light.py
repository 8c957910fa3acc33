"""Meunier's light rig: halo compensation on simulated lamps, and the light + mmWave TDoA Kalman filter."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.tables import Check, Table
from indoor_loc.beams import order_of
from indoor_loc.commissioning.calibration.light import fit_lamps
from indoor_loc.commissioning.true_poses import positions
from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.light import LightLocator
from indoor_loc.measurements import Light
from indoor_loc.recordings.recording import Recording
from indoor_loc.robot import ORIGIN
from indoor_loc.simulation.grid import Grid
from indoor_loc.simulation.presets import HALO_SURVEY
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Site

TITLE = "Visible light (Meunier)"

DATASHEET_ORDER = order_of(math.radians(22.2))
BETWEEN = Grid(corner=(-0.25, -0.35), pitch=0.1, columns=7, rows=7)
"""The centres of the survey grid's cells."""
PUBLISHED_CM = {"datasheet": "7.37", "fitted": "6.10", "halo": "3.06", None: ""}
SEEDS = 3

ANTENNAS = np.array([(0, 0.02, 1.269), (0.2992, 0.8492, 1.279), (0.8192, 0.8492, 1.269), (0.8242, 0, 1.279)])
CENTRE, RADII, SPEED = np.array([0.4871, 0.3771]), np.array([1 / 3, 0.2, 0.1]), 0.2
LIGHT_SIGMAS = np.array([0.0477, 0.0450])
STEP, LATENCY, STEPS, RUNS = 0.02, 0.02401, 2000, 40
ACCELERATIONS = 1.06, 1.27, 1.48, 1.69
"""In m/s^2, across the span of the thesis's tuned values."""
# Timing noise in s: scores in cm on each circle, then the same against the truth one latency later.
PUBLISHED_HYBRID = {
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


def mean_error(site: Site, visit: Recording) -> float:
    """One fix at each stop, from the mean of its readings, as in the thesis."""
    stops: dict[int, list[Light]] = defaultdict(list)
    for reading in visit.readings():
        if isinstance(reading, Light) and reading.luminaire in site.luminaires:
            stops[round(reading.stamp / BETWEEN.period - 0.25)].append(reading)
    locate, errors = LightLocator(site, visit.robot), []
    for readings in stops.values():
        levels = {name: np.mean([r.rss for r in readings if r.luminaire == name]) for name in site.luminaires}
        fix = locate(0.0, [Light(0.0, name, float(level)) for name, level in levels.items()])
        assert fix is not None
        errors.append(math.dist(fix.position, positions(visit, np.array([readings[0].stamp]), ORIGIN)[0]))
    return float(np.mean(errors))


def halo_table() -> Table:
    lamps = HALO_SURVEY.site.luminaires
    site = Site(
        luminaires={n: replace(lamp, order=DATASHEET_ORDER, subcarriers=()) for n, lamp in lamps.items()}
    )
    errors = defaultdict(list)
    for seed in range(SEEDS):
        survey = simulate(replace(HALO_SURVEY, site=site, seed=seed))
        visit = simulate(
            replace(HALO_SURVEY, site=site, route=BETWEEN, duration=BETWEEN.duration, seed=SEEDS + seed)
        )
        for method in PUBLISHED_CM:
            fits, _ = fit_lamps(site, [survey], method)
            errors[method].append(
                mean_error(Site(luminaires={n: fit.lamp for n, fit in fits.items()}), visit)
            )
    rows: list[list[str | Check]] = []
    for method, published in PUBLISHED_CM.items():
        cut = 1 - np.mean(errors[method]) / np.mean(errors["datasheet"])
        cell: str | Check = (
            Check(f"{cut:.0%}", bool(cut >= 0.5)) if method in ("halo", None) else f"{cut:.0%}"
        )
        rows.append(
            [method or "chosen by held-out error", published, f"{100 * np.mean(errors[method]):.2f}", cell]
        )
    caption = (
        "Mean error on simulated halo lamps, at 49 points between the 64 of the survey. "
        "Compensation must cut the datasheet model's by half or more."
    )
    return Table(caption, ["Model", "Published, real lamps (cm)", "Simulated (cm)", "Cut"], rows)


def taylor_fix(truth: Array, light: Array, timing: float, rng: np.random.Generator) -> Array:
    """The thesis's TDoA fix: one Gauss-Newton step in 3-D from the light fix, with z then dropped."""
    true_rays, rays = (np.insert(p, 2, 0.0, axis=-1)[..., None, :] - ANTENNAS for p in (truth, light))
    lengths = np.linalg.norm(rays, axis=-1)
    misses = np.linalg.norm(true_rays, axis=-1) + rng.normal(0, 3e8 * timing, lengths.shape) - lengths
    units = rays / lengths[..., None]
    step = np.linalg.solve(
        units[..., 1:, :] - units[..., :1, :], (misses[..., 1:] - misses[..., :1])[..., None]
    )
    return np.asarray(light + step[..., :2, 0])


def on_circles(stamp: float) -> Array:
    """Circles x 1 x 2, to broadcast over runs."""
    angles = SPEED * stamp / RADII
    return np.asarray(CENTRE + RADII[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))[:, None]


def hybrid_scores(timing: float) -> Array:
    """With the acceleration noise tuned as in the thesis: on the largest and the smallest circle."""
    rng, stamps = np.random.default_rng(0), STEP * np.arange(1, STEPS + 1)
    steps = np.linspace(-0.35, 0.35, 15)
    floor = np.tile(CENTRE + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2), (20, 1))
    radio_noise = np.diag(
        (taylor_fix(floor, rng.normal(floor, LIGHT_SIGMAS), timing, rng) - floor).var(axis=0)
    )
    truth, later = (np.array([on_circles(stamp + delay) for stamp in stamps]) for delay in (0.0, LATENCY))
    light = rng.normal(truth, LIGHT_SIGMAS, (STEPS, len(RADII), RUNS, 2))
    radio = taylor_fix(truth, light, timing, rng)

    def scores(acceleration: float) -> Array:
        kalman = ConstantVelocity(0.0, np.zeros(2), np.eye(2), 1.0, acceleration**2 * STEP)
        kalman.mean = np.concatenate([on_circles(0.0), np.tile([0.0, SPEED], (len(RADII), 1, 1))], axis=-1)
        track = []
        for stamp, light_fix, radio_fix in zip(stamps, light, radio, strict=True):
            kalman.predict(stamp)
            kalman.update(light_fix, np.diag(LIGHT_SIGMAS**2))
            kalman.update(radio_fix, radio_noise)
            track.append(kalman.position)
        errors = np.linalg.norm(np.array(track) - np.stack([truth, later]), axis=-1).mean(axis=-1)
        return np.asarray(100 * np.sqrt(np.mean(errors**2, axis=1)).ravel())

    return min(map(scores, ACCELERATIONS), key=lambda row: row[0] + row[2])


def hybrid_table() -> Table:
    rows: list[list[str | Check]] = []
    for timing, published in PUBLISHED_HYBRID.items():
        pairs = zip(hybrid_scores(timing), published, strict=True)
        rows.append([f"{timing:g}", *(Check(f"{a:.2f} / {b:.2f}", abs(a / b - 1) <= 0.1) for a, b in pairs)])
    circles = [f"{radius:.2f} m{delay}" for delay in ("", ", delayed") for radius in RADII]
    caption = "Hybrid filter's score in cm by circle radius, measured / published. Each must be within 10 %."
    return Table(caption, ["Timing noise (s)", *circles], rows)


def run() -> Iterator[Table]:
    yield halo_table()
    yield hybrid_table()
