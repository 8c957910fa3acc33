"""Meunier's three calibrations of lamps that throw a halo, on a simulation of his rig."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.tables import Check, Table
from indoor_loc.beams import order_of
from indoor_loc.commissioning.calibration.light import fit_lamps
from indoor_loc.commissioning.true_poses import positions
from indoor_loc.measurements import Light
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.recording import Recording
from indoor_loc.replay import replay
from indoor_loc.robot import ORIGIN
from indoor_loc.simulation.grid import Grid
from indoor_loc.simulation.presets import HALO_SURVEY
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Site

DATASHEET_ORDER = order_of(math.radians(22.2))
BETWEEN = Grid(corner=(-0.25, -0.35), pitch=0.1, columns=7, rows=7)
"""The centres of the survey grid's cells."""
PUBLISHED_CM = {"datasheet": 7.37, "fitted": 6.10, "halo": 3.06}
CHOSEN = "chosen by held-out error"
"""What `calibrate` fits when it is told no model."""
SEEDS = 3
RESIDUAL_RANGE_ERROR, USUAL_RANGE = 0.006, 1.36
"""Metres: the mean error that compensation left in the thesis's ranges, and the middle of its ring."""
ROUGHNESS = {
    "Smooth lamps": 0.0,
    "Rough lamps": (DATASHEET_ORDER + 2) * RESIDUAL_RANGE_ERROR * math.sqrt(math.pi / 2) / USUAL_RANGE,
}
"""Relative error of RSS that stays while the receiver does, as from aiming it by hand."""


def _stop(reading: Light) -> int:
    return round(reading.stamp / BETWEEN.period - 0.25)


def recorded(scenario: Scenario, roughness: float) -> Recording:
    recording, rng = simulate(scenario), np.random.default_rng(scenario.seed)
    factors: dict[tuple[int, str], float] = defaultdict(lambda: math.exp(rng.normal(0, roughness)))
    lights = (reading for reading in recording.readings() if isinstance(reading, Light))
    readings = [replace(r, rss=r.rss * factors[_stop(r), r.luminaire]) for r in lights]
    return replace(recording, readings=lambda: iter(readings))


def mean_error(site: Site, visit: Recording) -> float:
    """Of `snapshot`, with one fix at each stop from the mean of its readings, as in the thesis."""
    stops: dict[tuple[int, str], list[Light]] = defaultdict(list)
    for reading in visit.readings():
        if isinstance(reading, Light):
            stops[_stop(reading), reading.luminaire].append(reading)
    means = [replace(own[0], rss=float(np.mean([r.rss for r in own]))) for own in stops.values()]
    poses = list(replay(create_estimator(site, visit.robot, "snapshot"), means))
    assert len(poses) * len(site.luminaires) == len(means), "a stop gave no fix"
    truth = positions(visit, np.array([pose.stamp for pose in poses]), ORIGIN)
    return float(np.linalg.norm([pose.position for pose in poses] - truth, axis=1).mean())


def mean_errors(roughness: float, models: Sequence[str], seeds: int = SEEDS) -> dict[str, float]:
    """In cm, by the model that `calibrate` is told to fit."""
    lamps = HALO_SURVEY.site.luminaires
    site = Site(
        luminaires={n: replace(lamp, order=DATASHEET_ORDER, subcarriers=()) for n, lamp in lamps.items()}
    )
    errors = dict.fromkeys(models, 0.0)
    for seed in range(seeds):
        survey = replace(HALO_SURVEY, site=site, seed=seed)
        visit = replace(survey, route=BETWEEN, duration=BETWEEN.duration, seed=seeds + seed)
        surveyed, visited = recorded(survey, roughness), recorded(visit, roughness)
        for model in errors:
            fits, _ = fit_lamps(site, [surveyed], None if model == CHOSEN else model)
            calibrated = Site(luminaires={name: fit.lamp for name, fit in fits.items()})
            errors[model] += 100 * mean_error(calibrated, visited) / seeds
    return errors


def published_cut(rival: str) -> float:
    return 1 - PUBLISHED_CM["halo"] / PUBLISHED_CM[rival]


def cuts_as_published(errors: Mapping[str, float], model: str, rival: str) -> Check:
    cut = 1 - errors[model] / errors[rival]
    return Check(f"{cut:.1%}", cut >= published_cut(rival))


def table() -> Table:
    models = [*PUBLISHED_CM, CHOSEN]
    measured = [mean_errors(roughness, models) for roughness in ROUGHNESS.values()]
    rows: list[list[str | Check]] = [
        [
            f"{model} (cm)",
            *(f"{each[model]:.2f}" if model in each else "" for each in (PUBLISHED_CM, *measured)),
        ]
        for model in models
    ]
    for model, rival in product(("halo", CHOSEN), ("datasheet", "fitted")):
        checks = (cuts_as_published(errors, model, rival) for errors in measured)
        rows.append([f"Cut of {model} against {rival}", f"{published_cut(rival):.1%}", *checks])
    caption = (
        "Mean error on simulated halo lamps, at 49 points between the 64 of the survey. "
        "Each cut must be at least the published one."
    )
    return Table(caption, ["Model", "Published, real lamps", *ROUGHNESS], rows)
