"""Giaconi's simulation: a walk of 37 steps, located by steps, by a network's fixes, and by a filter of both.

The thesis gives its walls, access points and noise only in figures or not at all, so these are our own.
"""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.tables import Check, Table
from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.estimator import ParticleEstimator
from indoor_loc.measurements import Measurement, PoseHint, Rssi, Step
from indoor_loc.methods import create_estimator
from indoor_loc.models.fingerprint.building import build_radio_map
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.scans import scans
from indoor_loc.published.giaconi.particle_filter import NetworkFilter, Noise
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.walls import Walls
from indoor_loc.site import Site

TITLE = "Fingerprints, steps and a particle filter (Giaconi)"

RUNS = 50
WALKER = Robot("pedestrian", 1.2)
START = np.array((1.5, 0.0))
HEADINGS = np.repeat((math.pi / 2, math.pi / 4, -math.pi / 2), (9, 16, 12))
LEGS = slice(9, 25), slice(25, 37)
STEP_TIME = 0.5
HEADING_NOISE, LENGTH_NOISE, RSSI_NOISE = 0.15, 0.2, 1.0
ACCESS_POINTS = np.array(((0.5, 1.0), (21.0, 6.0), (6.0, 22.0)))
WALLS = Walls(
    (
        ((0, -1), (24, -1), (24, 23), (0, 23), (0, -1)),
        ((4, -1), (4, 7), (10, 7), (10, 13)),
        ((0, 15), (4, 15), (4, 23)),
        ((9, 20), (9, 23)),
        ((16, -1), (16, 10), (24, 10)),
        ((16, 13), (16, 23)),
    )
)
PUBLISHED = {"steps": "1.22", "network": "1.71", "printed": "1.08"}
NAMES = {
    "steps": "Steps alone",
    "network": "Network alone",
    "printed": "Filter, unit noise as printed",
    "nn-particles": "`nn-particles`",
    "particles": "`particles`",
}


def levels(places: Array, random: np.random.Generator) -> Array:
    """Free-space loss from 10 dBm, and 3 dB a wall."""
    distances = np.hypot(np.linalg.norm(places[:, None] - ACCESS_POINTS, axis=2), 1.6)
    clean = 10 - 40.1 - 20 * np.log10(distances) - 3 * WALLS.crossings(places[:, None], ACCESS_POINTS)
    return np.asarray(random.normal(clean, RSSI_NOISE))


def surveyed(folder: Path) -> Site:
    places = np.mgrid[0.5:24:1.0, -0.5:23:1.0].reshape(2, -1).T
    random, count = np.random.default_rng(0), len(places)
    places = random.permutation(places)
    same = np.zeros(count, dtype=np.int64)
    heard = levels(places, random).astype(np.float32)
    survey = Fingerprints(
        ("0", "1", "2"), heard, places, same, same, np.arange(0.0, 60.0 * count, 60.0, dtype=float)
    )
    return Site(map=WALLS.write_map(folder), yaw=0.0, radio_map=build_radio_map(survey, "network"))


def walked(lengths: Array, headings: Array) -> Array:
    strides = lengths[:, None] * np.column_stack((np.cos(headings), np.sin(headings)))
    return np.asarray(START + strides.cumsum(0))


def errors(site: Site, seed: int) -> dict[str, Array]:
    """Of each method, in x and y after each step."""
    random, truth = np.random.default_rng([1, seed]), walked(np.ones(len(HEADINGS)), HEADINGS)
    lengths, headings = random.normal(1, LENGTH_NOISE, len(truth)), random.normal(HEADINGS, HEADING_NOISE)
    readings: list[Measurement] = [
        PoseHint(0.0, START[0], START[1], HEADINGS[0], 0.0, 0.0),
        Step(0.0, 0.0, HEADINGS[0], True),
    ]
    for index, heard in enumerate(levels(truth, random)):
        stamp = STEP_TIME * (index + 1)
        readings.append(Step(stamp, lengths[index], headings[index], from_east=True))
        readings += [Rssi(stamp, str(name), level) for name, level in enumerate(heard)]
    assert site.radio_map
    assert site.map
    fixes = [fix.position for scan in scans(readings) if (fix := site.radio_map.locate(scan))]
    printed = NetworkFilter(site, WALKER, read_floor_plan(site.map), Noise(1.0, 1.0, 1.0, 1.0))
    filters = {
        name: create_estimator(site, WALKER, name, 1 / STEP_TIME) for name in ("nn-particles", "particles")
    }
    filters["printed"] = ParticleEstimator(site, WALKER, 1 / STEP_TIME, printed, seed)
    tracks = {"steps": walked(lengths, headings), "network": np.array(fixes)}
    for name, estimator in filters.items():
        tracks[name] = np.array([pose.position[:2] for pose in replay(estimator, readings)])[1:]
    return {name: track - truth for name, track in tracks.items()}


def run() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as folder:
        site = surveyed(Path(folder))
        runs = [errors(site, seed) for seed in range(RUNS)]
    figures = {}
    for name in NAMES:
        own = np.array([one[name] for one in runs])
        by_leg = [np.sqrt((own[:, leg] ** 2).mean((0, 1))) for leg in LEGS]
        figures[name] = np.array([np.linalg.norm(own[:, -1], axis=1).mean(), *np.concatenate(by_leg)])
    limits = np.minimum(figures["network"], [figures["steps"][0], *[np.inf] * 4])
    rows: list[list[str | Check]] = []
    for name, label in NAMES.items():
        texts = [f"{figure:.2f}" for figure in figures[name]]
        cells = texts if name in ("steps", "network") else map(Check, texts, figures[name] < limits)
        rows.append([label, PUBLISHED.get(name, ""), *cells])
    caption = (
        f"Errors in metres over {RUNS} noisy walks: the mean at the end point, and the RMSE on each leg. "
        "A filter must beat the network in every column, and steps alone at the end point."
    )
    yield Table(
        caption, ["Method", "End, published", "End", "Leg 2 x", "Leg 2 y", "Leg 3 x", "Leg 3 y"], rows
    )
