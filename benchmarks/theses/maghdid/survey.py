"""Maghdid's survey of an access point from the beacons that agents overhear as they walk round it."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.tables import Check, Table, beats
from benchmarks.theses.maghdid import scene
from indoor_loc.commissioning.access_points import Beacon, survey
from indoor_loc.estimate import Array
from indoor_loc.models.radio.oscillator import GNSS_TIME_ERROR, OSCILLATORS, SPEED_OF_LIGHT
from indoor_loc.published.maghdid.clocks import DynamicClock
from indoor_loc.published.maghdid.trilateration import trilaterate

RUNS, SYNC_RUNS = 60, 10
RADIUS = 40.0
"""Of the agents' path, which they walk at 1 m/s. It fills the thesis's 80 m square."""
POINT_INTERVAL = math.tau * RADIUS / 7
"""So that seven points make a lap."""
RESYNC_INTERVAL = 10.0
MOST_FAILURES = 0.1
TESTS = (3, False), (7, False), (3, True), (7, True)
"""Points, and whether the clock is resynchronised."""


class Setting(NamedTuple):
    agents: int
    network_time: bool
    solves_bias: bool = False
    """The thesis's text solves for the ranges' common bias. Its program, like `sils-basic`, does not."""

    def __str__(self) -> str:
        time = "network" if self.network_time else "GNSS"
        return f"{self.agents}, {time} time" + ", solving for the bias" * self.solves_bias


PUBLISHED = {
    Setting(1, True): (24.0, 17.8, 16.1, 9.4),
    Setting(1, False): (12.3, 12.5, 6.3, 4.0),
    Setting(4, True): (19.0, 16.1, 8.7, 3.9),
    Setting(4, False): (11.9, 10.4, 2.8, 0.9),
}


def _listeners(agents: int, stamps: Array) -> Array:
    """Evenly spaced round the building: stamps x agents x 3."""
    angles = stamps[:, None] / RADIUS + np.arange(agents) * math.tau / agents
    return RADIUS * np.stack((np.cos(angles), np.sin(angles), 0 * angles), axis=-1)


def _clock_errors(stamps: Array, resync: bool, rng: np.random.Generator) -> Array:
    """At each beacon of each point. The skew is taken as known, as in the thesis."""
    if not resync:
        return DynamicClock().errors(stamps[:, None] + scene.BEACON_TIMES, rng)
    since = rng.uniform(0, RESYNC_INTERVAL - 1, len(stamps))
    return np.array([DynamicClock().errors(elapsed + scene.BEACON_TIMES, rng) for elapsed in since])


def _error(setting: Setting, points: int, resync: bool, rng: np.random.Generator) -> float:
    """The agents take the points in turn. NaN if the solver does not settle."""
    index, place = np.arange(points), scene.ACCESS_POINTS[rng.integers(4)]
    stamps = POINT_INTERVAL * np.arange(points, dtype=np.float64) + 1
    ends = _listeners(setting.agents, stamps)[index, index % setting.agents]
    # Network time comes by way of another access point, whose clock strays too.
    ahead = np.sum([_clock_errors(stamps, resync, rng) for _ in range(1 + setting.network_time)], axis=0)
    distances = scene.one_way_ranges(np.linalg.norm(ends - place, axis=1), ahead, rng)
    ends[:, :2] += rng.normal(0.0, scene.GNSS_SIGMA, (points, 2))
    if setting.solves_bias:
        fix = trilaterate(ends, distances, np.ones(points), np.zeros(2), biased=True)
    else:
        fix = scene.sils_fix(ends, distances)
    return math.nan if fix is None else scene.PER_AXIS * math.dist(fix, place[:2])


@cache
def _errors(setting: Setting, points: int, resync: bool) -> Array:
    rng = np.random.default_rng(1)
    return np.array([_error(setting, points, resync, rng) for _ in range(RUNS)])


def cell(runs: Array, published: float) -> Check:
    """`runs` has each survey's error, or NaN where it gave no fix."""
    failed = np.isnan(runs)
    if failed.all():
        return Check(f"no fix / {published:g}", False)
    check = scene.within_twofold(runs[~failed].mean(), published)
    note = f", {failed.mean():.0%} no fix" if failed.any() else ""
    return Check(check.text + note, check.met and failed.mean() <= MOST_FAILURES)


def _sync_error(rng: np.random.Generator) -> float:
    """The survey that `indoor-loc sync` runs, on a realistic clock whose offset and skew are unknown."""
    stamps, clock = np.arange(1.0, 134.0, 2.0), OSCILLATORS["tcxo"]
    place = scene.ACCESS_POINTS[rng.integers(4)]
    sent, beacons = stamps + 0.3 + 9e-6 * stamps + clock.errors(stamps, rng), []
    for agent, path in enumerate(_listeners(4, stamps).swapaxes(0, 1)):
        flight = np.linalg.norm(path - place, axis=1) / SPEED_OF_LIGHT
        received = stamps + flight + rng.uniform(-GNSS_TIME_ERROR, GNSS_TIME_ERROR, len(stamps))
        fixes = (path[:, :2] + scene.gnss_errors(len(stamps), 2.0, rng)).tolist()
        beacons += [
            Beacon(r, s, str(agent), (x, y)) for r, s, (x, y) in zip(received, sent, fixes, strict=True)
        ]
    return scene.PER_AXIS * math.dist(survey(beacons, 0.0, clock).position, place[:2])


def errors() -> Table:
    settings = PUBLISHED | {Setting(1, False, solves_bias=True): PUBLISHED[Setting(1, False)]}
    rows: list[list[str | Check]] = []
    for setting, figures in settings.items():
        cells = (cell(_errors(setting, *test), figure) for test, figure in zip(TESTS, figures, strict=True))
        rows.append([str(setting), *cells])
    rng, best = np.random.default_rng(1), PUBLISHED[Setting(4, False)][-1]
    sync = float(np.mean([_sync_error(rng) for _ in range(SYNC_RUNS)]))
    check = Check(f"{sync:.1f} / {best}", sync < 2 * best * scene.PER_AXIS)
    rows.append(["4, `indoor-loc sync`, free-running TCXO", "", "", "", check])
    caption = (
        "Mean error of a surveyed access point, simulated / published. Each must be within a factor of two, "
        "with a fix in 90 % of runs. `sync`'s Euclidean error must be under twice the thesis's best."
    )
    return Table(caption, ["Agents", "3 points", "7 points", "3, every 10 s", "7, every 10 s"], rows)


def trends() -> Table:
    groups: dict[str, list[Array]] = {}
    for setting in PUBLISHED:
        for points, resync in TESTS:
            for name in (
                "1 agent" if setting.agents == 1 else f"{setting.agents} agents",
                "network time" if setting.network_time else "GNSS time",
                f"{points} points",
                "resynchronising" if resync else "synchronising once",
            ):
                groups.setdefault(name, []).append(_errors(setting, points, resync))
    means = {name: float(np.nanmean(runs)) for name, runs in groups.items()}
    rows = [
        beats(means, "GNSS time", "network time"),
        beats(means, "resynchronising", "synchronising once"),
        beats(means, "7 points", "3 points"),
        beats(means, "4 agents", "1 agent"),
    ]
    return Table("The survey's trends, over the first four rows above.", ["Claim", "Mean error"], rows)
