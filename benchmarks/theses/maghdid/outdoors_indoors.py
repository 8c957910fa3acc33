"""Maghdid's cooperative schemes, simulated as they were in the thesis.

Its layouts and its range noise are not given, so they are ours: trends and sizes can be checked, not digits.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from benchmarks.tables import Check, Table
from indoor_loc.commissioning.access_points import Beacon, survey
from indoor_loc.estimate import Array
from indoor_loc.evaluation.scores import Scores, score
from indoor_loc.measurements import Measurement, PeerPose, PoseHint, Range, SharedRange, Step
from indoor_loc.methods import create_agent
from indoor_loc.models.radio.oscillator import GNSS_TIME_ERROR, OSCILLATORS, SPEED_OF_LIGHT
from indoor_loc.published.maghdid.clocks import DynamicClock, StaticClock
from indoor_loc.published.maghdid.sils import SAMPLES, Sample, smoothed
from indoor_loc.published.maghdid.trilateration import trilaterate
from indoor_loc.recordings.recording import Truth
from indoor_loc.replay import replay
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.simulation.motion import Motion
from indoor_loc.simulation.piconet import Piconet
from indoor_loc.simulation.walk import Walk
from indoor_loc.site import Anchor, Site

TITLE = "Cooperative outdoors-to-indoors localisation (Maghdid), simulated"

DURATION, SPEED, WALKS = 300.0, 0.6, 2
RANGE_SIGMA, GNSS_SIGMA, GNSS_TIME = 2.4, 0.7, 60.0
ROUTE = (-10.0, -6.0), (10.0, -6.0), (10.0, 6.0), (-10.0, 6.0)
ACCESS_POINTS = np.array([(-15.0, -10.0, 0.0), (15.0, -10.0, 0.0), (15.0, 10.0, 0.0), (-15.0, 10.0, 0.0)])
SITE = Site(
    {f"ap{index}": Anchor(tuple(place), "wifi") for index, place in enumerate(ACCESS_POINTS.tolist())}
)
PICONET = Piconet(RANGE_SIGMA, turn=0.125)
SURVEYS = 40


def run() -> Iterator[Table]:
    for experiment in _clocks, _survey, _ranging, _positioning:
        yield experiment()


def _clocks() -> Table:
    rng = np.random.default_rng(0)
    rows: list[list[str | Check]] = []
    for interval, published in (0.1, 0.2), (1.0, 2.3), (10.0, 6.1):
        elapsed = np.linspace(0.0, interval, 101)
        dynamic, static, real = (
            1e9 * np.mean([np.abs(clock.errors(elapsed, rng)).mean() for _ in range(50)])
            for clock in (DynamicClock(), StaticClock(), OSCILLATORS["tcxo"])
        )
        flat = Check(f"{static:.1f} / 12", 6 <= static <= 24)
        rows.append([f"{interval:g}", f"{dynamic:.1f} / {published}", flat, f"{real:.2f}"])
    caption = (
        "Mean clock error in ns between synchronisations, simulated / published. The static model must be "
        "within a factor of two. The dynamic model is not reproduced: its listing takes 1e8 ns to a second."
    )
    return Table(caption, ["Interval (s)", "Dynamic model", "Static model", "Two-state TCXO"], rows)


def _listeners(agents: int, stamps: Array) -> Array:
    """Walking round the building at 1 m/s: stamps x agents x 3."""
    angles = stamps[:, None] / 25 + np.arange(agents) * math.tau / agents
    return 25 * np.stack((np.cos(angles), np.sin(angles), 0 * angles), axis=-1)


def _thesis_survey(agents: int, points: int, resync: bool, network: bool, rng: np.random.Generator) -> float:
    """One point every 22 s for each agent, with the skew taken as known, as in the thesis."""
    stamps, place = 22 * np.arange(points, dtype=np.float64) + 1, ACCESS_POINTS[rng.integers(4)]

    def strayed() -> Array:
        if resync:
            return np.array([DynamicClock().errors(rng.uniform(0, 10, 1), rng)[0] for _ in stamps])
        return DynamicClock().errors(stamps, rng)

    ends = _listeners(agents, stamps)
    late = strayed()[:, None] + rng.uniform(-GNSS_TIME_ERROR, GNSS_TIME_ERROR, ends.shape[:2])
    if network:
        late -= strayed()[:, None]
    distances = (np.linalg.norm(ends - place, axis=2) + SPEED_OF_LIGHT * late).ravel()
    fix = trilaterate(ends.reshape(-1, 3), distances, np.ones(len(distances)), np.zeros(2), biased=True)
    return math.inf if fix is None else math.dist(fix, place[:2])


def _joint_survey(rng: np.random.Generator) -> float:
    stamps, place, clock = np.arange(1.0, 134.0, 2.0), ACCESS_POINTS[rng.integers(4)], OSCILLATORS["tcxo"]
    sent, beacons = stamps + 0.3 + 9e-6 * stamps + clock.errors(stamps, rng), []
    for agent, path in enumerate(_listeners(4, stamps).swapaxes(0, 1)):
        flight = np.linalg.norm(path - place, axis=1) / SPEED_OF_LIGHT
        received = stamps + flight + rng.uniform(-GNSS_TIME_ERROR, GNSS_TIME_ERROR, len(stamps))
        fixes = (path[:, :2] + _gnss_errors(len(stamps), 2.0, rng)).tolist()
        beacons += [
            Beacon(r, s, str(agent), (x, y)) for r, s, (x, y) in zip(received, sent, fixes, strict=True)
        ]
    return math.dist(survey(beacons, 0.0, clock).position, place[:2])


def _survey() -> Table:
    published = {
        (1, True): (24.0, 17.8, 16.1, 9.4),
        (1, False): (12.3, 12.5, 6.3, 4.0),
        (4, True): (19.0, 16.1, 8.7, 3.9),
        (4, False): (11.9, 10.4, 2.8, 0.9),
    }
    rng, tests = np.random.default_rng(1), ((3, False), (7, False), (3, True), (7, True))
    rows: list[list[str | Check]] = []
    for (agents, network), figures in published.items():
        errors = [
            np.median([_thesis_survey(agents, *test, network, rng) for _ in range(SURVEYS)]) for test in tests
        ]
        cells = [
            f"{error:.1f} / {figure}".replace("inf", "no fix")
            for error, figure in zip(errors, figures, strict=True)
        ]
        label = f"{agents}, {'network' if network else 'GNSS'} time"
        rows.append([label, *cells[:3], Check(cells[3], errors[3] < errors[0])])
    joint = np.median([_joint_survey(rng) for _ in range(10)])
    rows.append(
        ["4, `indoor-loc sync`, free-running TCXO", "", "", "", Check(f"{joint:.1f} / 0.9", joint < 1.8)]
    )
    caption = (
        "Error of a surveyed access point in metres, simulated median / published mean. More points with "
        "resynchronisation must beat the first column; `sync` must be within twice the thesis's best."
    )
    return Table(caption, ["Agents", "3 points", "7 points", "3, every 10 s", "7, every 10 s"], rows)


def _ranging() -> Table:
    errors = np.random.default_rng(2).normal(0.0, RANGE_SIGMA, (2000, SAMPLES))
    links = [[Sample(0.0, ORIGIN, e, 1.0, 0.0, by_peer=n == 1) for n, e in enumerate(row)] for row in errors]
    raw, switched = errors[:, -1].std(), np.std([smoothed(link).distance for link in links])
    gain = Check(f"{1 - switched / raw:.0%} / 50%", abs(switched / raw - 0.5) < 0.1)
    caption = "Range RMSE in metres, simulated / published. The gain must be within 10 points."
    return Table(
        caption, ["Alone", "Roles switched", "Gain"], [[f"{raw:.2f} / 2.38", f"{switched:.2f} / 1.21", gain]]
    )


def _gnss_errors(count: int, period: float, rng: np.random.Generator) -> Array:
    kept, draws = math.exp(-period / GNSS_TIME), rng.normal(0.0, GNSS_SIGMA, (count, 2))
    draws[1:] *= math.sqrt(1 - kept**2)
    return np.asarray(lfilter([1.0], [1.0, -kept], draws, axis=0))


def _outdoors(index: int, count: int, rng: np.random.Generator) -> Motion:
    angles = math.tau * (index / count + np.arange(12) / 12)
    return Walk(tuple((30 * math.cos(a), 24 * math.sin(a)) for a in angles), SPEED).motion(DURATION, 0.0, rng)


def _steps(target: Motion, rng: np.random.Generator) -> list[Measurement]:
    """The thesis's gyro: 0.65 degrees of drift a step, and 0 to 4 degrees of error on each."""
    stamps = np.arange(DURATION + 1)
    moves = np.diff(target.position(stamps), axis=0)
    lengths = np.linalg.norm(moves, axis=1)
    headings = np.where(lengths > 0.05, np.arctan2(moves[:, 1], moves[:, 0]), target.yaw(stamps[1:]))
    headings += np.radians(0.65 * stamps[1:] + rng.uniform(0, 4, len(moves)))
    return [*map(Step, stamps[1:].tolist(), lengths.tolist(), headings.tolist())]


def _walk(method: str, peers: int, piconet: Piconet, access_points: bool, seed: int) -> Scores:
    rng = np.random.default_rng(seed)
    target = Walk(ROUTE, SPEED, pause=0.0).motion(DURATION, 0.0, rng)
    walking = [PoseHint(0.0, *ROUTE[0], 0.0, 1.0, math.radians(5)), *_steps(target, rng)]
    readings = [] if method.startswith("sils") else walking
    members = {"target": target} | {f"peer{index}": _outdoors(index, peers, rng) for index in range(peers)}
    stamps, spread = np.arange(0.0, DURATION, 0.5), (GNSS_SIGMA**2, 0.0, 0.0, GNSS_SIGMA**2, 0.0, 3.3)
    for name, motion in [*members.items()][1:]:
        fixes = motion.position(stamps) + np.pad(_gnss_errors(len(stamps), 0.5, rng), ((0, 0), (0, 1)))
        rows = zip(stamps.tolist(), fixes.tolist(), motion.velocity(stamps).tolist(), strict=True)
        readings += [PeerPose(stamp, name, tuple(fix), tuple(speed), spread) for stamp, fix, speed in rows]
    # A round takes a second, however many members there are.
    for master, r in replace(piconet, turn=1 / len(members)).ranges(members, DURATION, rng):
        readings.append(
            r if master == "target" else SharedRange(r.stamp, master, r.anchor, r.distance, r.sigma)
        )
    for name, anchor in SITE.anchors.items() if access_points else ():
        distances = rng.normal(np.linalg.norm(target.position(stamps) - anchor.position, axis=1), RANGE_SIGMA)
        readings += [
            Range(t, name, d, RANGE_SIGMA) for t, d in zip(stamps.tolist(), distances.tolist(), strict=True)
        ]
    agent = create_agent("target", SITE, Robot("pedestrian", height=0.0), method, rate=2.0)
    poses = replay(agent, sorted(readings, key=lambda reading: reading.stamp))
    return score(poses, Truth(stamps, target.position(stamps)[:, :2]))


def _positioning() -> Table:
    fixed_roles = replace(PICONET, switches_roles=False)
    cases = (
        ("`sils-basic`, ranging alone, 7 peers", "sils-basic", 7, fixed_roles, False, 3.5),
        ("`sils-basic`, 7 peers", "sils-basic", 7, PICONET, False, 4.0),
        ("`sils`, 7 peers", "sils", 7, PICONET, False, 1.2),
        ("`sils`, 3 peers", "sils", 3, PICONET, False, None),
        ("`sils`, 3 peers and 4 access points", "sils", 3, PICONET, True, 2.0),
        ("Dead reckoning", "unils", 0, PICONET, False, 15.0),
        ("`unils`, 5 peers", "unils", 5, PICONET, False, 2.5),
        ("`unils`, 1 peer", "unils", 1, PICONET, False, 2.5),
        ("`tracker`, 5 peers", "tracker", 5, PICONET, False, 2.5),
        ("`tracker`, 1 peer", "tracker", 1, PICONET, False, 2.5),
    )
    rows: list[list[str | Check]] = []
    for label, method, peers, piconet, access_points, published in cases:
        walks = [_walk(method, peers, piconet, access_points, seed) for seed in range(WALKS)]
        if published is None:
            fixes = sum(walk.count for walk in walks)
            rows.append([label, "no fix", Check("a fix" if fixes else "no fix", not fixes), "", "", ""])
            continue
        rmse = math.sqrt(np.mean([walk.rmse**2 for walk in walks]))
        p95, coverage = np.mean([(walk.p95, walk.coverage) for walk in walks], axis=0)
        own = rmse / math.sqrt(2)
        met = own <= 1.2 * published if peers else own >= published / 2
        rows.append(
            [
                label,
                f"{published:g}",
                Check(f"{own:.2f}", met),
                f"{rmse:.2f}",
                f"{p95:.2f}",
                f"{coverage:.0%}",
            ]
        )
    caption = (
        "Five-minute walks indoors, in metres. The thesis's metric is the RMSE over the root of two. "
        "It must be no more than 20 % over the published figure, and dead reckoning's at least half of its."
    )
    return Table(caption, ["", "Published", "Its metric", "RMSE", "95th percentile", "In the ellipse"], rows)
