"""Giaconi's simulation: a walk of 37 steps, located by steps, by a network's fixes, and by a filter of both.

Every method starts from IMU samples and signal strengths. The thesis gives its walls, access points and noise
only in figures or not at all, so these are our own.
"""

import heapq
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from pathlib import Path

import numpy as np

from benchmarks.tables import Check, Table
from benchmarks.theses.giaconi import walk
from indoor_loc.estimate import Array, Estimator
from indoor_loc.estimators.method import Setup
from indoor_loc.measurements import Imu, Measurement, PoseHint, Rssi, Step
from indoor_loc.methods import create_estimator
from indoor_loc.models.fingerprint.building import build_radio_map
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.published.giaconi.catalogue import network_particles
from indoor_loc.published.giaconi.particle_filter import Noise
from indoor_loc.published.giaconi.pedometer import GiaconiPedometer
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.replay import replay
from indoor_loc.robot import USUAL_STATURE, Robot, Walker
from indoor_loc.simulation.walls import Walls
from indoor_loc.site import Site

TITLE = "Fingerprints, steps and a particle filter (Giaconi)"

RUNS = 50
WALKER = Robot("pedestrian", 1.2, walker=Walker(stride="height", stride_scale=1 / (0.414 * USUAL_STATURE)))
"""Every step counts as 1 m, as in the thesis."""
HINT = PoseHint(0.0, walk.START[0], walk.START[1], walk.HEADINGS[0], 0.0, 0.0)
LEGS = slice(9, 25), slice(25, 37)
"""The thesis does not report the first."""
POSE_RATE, SCORED_AFTER = 4.0, 0.3
"""A step is scored by the last pose up to this many seconds after its end, before the next is detected."""
SCAN_PHASE = 0.7
"""Share of a step at which its scan is heard, just before its minimum."""
RSSI_NOISE = 1.0
NOISE_FREE_LIMIT = 0.25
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
STEPS, NETWORK, PRINTED, FILTER = "Steps alone", "Network alone", "Filter, noise as printed", "`nn-particles`"
PUBLISHED = {
    STEPS: (0.194, 0.330, 1.354, 1.614, 1.223),
    NETWORK: (1.537, 1.401, 2.020, 1.950, 1.714),
    "Filter": (1.039, 0.897, 1.598, 1.562, 1.081),
}
"""RMSE in x and y on legs 2 and 3, and the error at the end."""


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


def steps_of(imus: Iterable[Imu]) -> list[Step]:
    pedometer = GiaconiPedometer(WALKER)
    return [step for imu in imus for step in pedometer.update(imu)]


def track(estimator: Estimator, *streams: Iterable[Measurement]) -> Array:
    """The position after each true step, whether or not that step was detected."""
    poses = list(replay(estimator, heapq.merge([HINT], *streams, key=attrgetter("stamp"))))
    latest = np.searchsorted([pose.stamp for pose in poses], walk.STEP_ENDS + SCORED_AFTER, "right") - 1
    return np.array([poses[index].position[:2] if index >= 0 else walk.START for index in latest])


def noise_free_row(label: str, imus: list[Imu]) -> list[str | Check]:
    steps, truth = steps_of(imus), walk.places(np.ones(len(walk.HEADINGS)))
    misses = np.linalg.norm(track(create_estimator(Site(yaw=0.0), WALKER, "pdr"), steps) - truth, axis=1)
    count, worst = sum(step.length > 0 for step in steps), float(misses.max())
    counted = Check(str(count), count == len(truth))
    return [label, counted, f"{misses[-1]:.2f}", Check(f"{worst:.2f}", worst < NOISE_FREE_LIMIT)]


def errors(site: Site, seed: int) -> dict[str, Array]:
    """Of each method, in x and y after each step."""
    random = np.random.default_rng([1, seed])
    truth = walk.places(random.normal(1, walk.LENGTH_NOISE, len(walk.HEADINGS)))
    imus = walk.imu_samples(random)
    heard = zip(walk.STEP_ENDS - (1 - SCAN_PHASE) * walk.PERIODS, levels(truth, random), strict=True)
    scans = [Rssi(stamp, str(name), level) for stamp, scan in heard for name, level in enumerate(scan)]
    assert site.map
    printed = network_particles(Setup(site, WALKER, POSE_RATE, read_floor_plan(site.map)), Noise(1, 1, 1, 1))
    tracks = {
        STEPS: track(create_estimator(site, WALKER, "pdr"), steps_of(imus)),
        NETWORK: track(create_estimator(site, WALKER, "snapshot"), scans),
        PRINTED: track(printed, imus, scans),
        FILTER: track(create_estimator(site, WALKER, "nn-particles", POSE_RATE), imus, scans),
    }
    return {name: positions - truth for name, positions in tracks.items()}


def with_track(by_leg_and_end: Iterable[float]) -> Array:
    """Puts the RMSE over both legs in front."""
    figures, counts = np.array(list(by_leg_and_end)), [leg.stop - leg.start for leg in LEGS]
    return np.array([math.sqrt(np.repeat(counts, 2) @ figures[:4] ** 2 / sum(counts)), *figures])


def summary(runs: Array) -> Array:
    by_leg = np.concatenate([np.sqrt((runs[:, leg] ** 2).mean((0, 1))) for leg in LEGS])
    return with_track([*by_leg, np.linalg.norm(runs[:, -1], axis=1).mean()])


def noisy_table(runs: list[Mapping[str, Array]]) -> Table:
    figures = {name: summary(np.array([run[name] for run in runs])) for name in runs[0]}
    limits = np.minimum(figures[NETWORK], [*[np.inf] * 5, figures[STEPS][-1]])
    rows: list[list[str | Check]] = [
        [f"Published: {name.lower()}", *(f"{figure:.2f}" for figure in with_track(published))]
        for name, published in PUBLISHED.items()
    ]
    for name, own in figures.items():
        texts = [f"{figure:.2f}" for figure in own]
        rows.append([name, *(texts if name in (STEPS, NETWORK) else map(Check, texts, own < limits))])
    caption = (
        f"Errors in metres over {len(runs)} noisy walks: the RMSE over every step of legs 2 and 3, on each "
        "leg and axis, and the mean at the end. A filter must beat the network in every column, and steps "
        "alone at the end."
    )
    return Table(caption, ["Method", "Track", "Leg 2 x", "Leg 2 y", "Leg 3 x", "Leg 3 y", "End"], rows)


def run() -> Iterator[Table]:
    yield Table(
        f"Steps alone, without noise. Published: 37 steps, and 0.20 to 0.24 m at the end. Check: 37 steps, "
        f"and within {NOISE_FREE_LIMIT} m after every one.",
        ["The body's x axis is", "Steps", "End (m)", "Worst (m)"],
        [
            noise_free_row("the phone's axis that points the way", walk.imu_samples()),
            noise_free_row("always the phone's top edge", walk.imu_samples(told_the_carry=False)),
        ],
    )
    with tempfile.TemporaryDirectory() as folder:
        site = surveyed(Path(folder))
        yield noisy_table([errors(site, seed) for seed in range(RUNS)])
