"""A walker indoors who ranges to peers outdoors, located by a named method from the raw readings."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.theses.maghdid import scene
from indoor_loc.estimate import Array
from indoor_loc.measurements import Measurement, PeerPose, PoseHint, Range, SharedRange, Step
from indoor_loc.methods import create_agent
from indoor_loc.replay import replay
from indoor_loc.simulation.motion import Motion
from indoor_loc.simulation.piconet import Piconet
from indoor_loc.simulation.walk import Walk

SPEED = 0.6
RANGE_SIGMA = 2.4
"""The RMSE of the nine ranges that the thesis lists."""
PERIOD = 0.5
"""Of the peers' poses, the access points' ranges and the walker's poses."""
SITE = scene.site_of(scene.ACCESS_POINTS)


class Trial(NamedTuple):
    method: str
    peers: int
    switches_roles: bool = True
    access_points: bool = False
    exact_peers: bool = False
    nlos_bias: float = 0.0
    """Metres by which every range between the walker and one of the peers is too long."""
    duration: float = 300.0


def walk_errors(trial: Trial, seed: int) -> Array:
    """Of each pose, in the thesis's measure. Trials that differ only in method get the same readings."""
    rng = np.random.default_rng(seed)
    target = Walk(scene.ROUTE, SPEED, pause=0.0).motion(trial.duration, 0.0, rng)
    walking = [PoseHint(0.0, *scene.ROUTE[0], 0.0, 1.0, math.radians(5)), *_steps(target, trial, rng)]
    peers = {f"peer{index}": _outdoors(index, trial, rng) for index in range(trial.peers)}
    readings = [
        *([] if trial.method.startswith("sils") else walking),
        *_peer_poses(peers, trial, rng),
        *_peer_ranges({"target": target} | peers, trial, rng),
        *(_access_point_ranges(target, trial, rng) if trial.access_points else ()),
    ]
    agent = create_agent("target", SITE, scene.WALKER, trial.method, rate=1 / PERIOD)
    poses = list(replay(agent, sorted(readings, key=lambda reading: reading.stamp)))
    # At the poses' own stamps: interpolating between two fixes would average their noise and hide the peaks.
    truth = target.position(np.array([pose.stamp for pose in poses])).tolist()
    return scene.PER_AXIS * np.array(
        [math.dist(pose.position[:2], true[:2]) for pose, true in zip(poses, truth, strict=True)]
    )


def _outdoors(index: int, trial: Trial, rng: np.random.Generator) -> Motion:
    angles = math.tau * (index / trial.peers + np.arange(12) / 12)
    lap = tuple((30 * math.cos(angle), 24 * math.sin(angle)) for angle in angles)
    return Walk(lap, SPEED).motion(trial.duration, 0.0, rng)


def _steps(target: Motion, trial: Trial, rng: np.random.Generator) -> Iterator[Step]:
    """The thesis's sensors: exact lengths, 0.65 degrees of drift a step, and 0 to 4 degrees on each."""
    stamps = np.arange(trial.duration + 1)
    moves = np.diff(target.position(stamps), axis=0)
    lengths = np.linalg.norm(moves, axis=1)
    headings = np.where(lengths > 0.05, np.arctan2(moves[:, 1], moves[:, 0]), target.yaw(stamps[1:]))
    headings += np.radians(0.65 * stamps[1:] + rng.uniform(0, 4, len(moves)))
    return map(Step, stamps[1:].tolist(), lengths.tolist(), headings.tolist())


def _peer_poses(peers: Mapping[str, Motion], trial: Trial, rng: np.random.Generator) -> Iterator[PeerPose]:
    stamps, scale = np.arange(0.0, trial.duration, PERIOD), 0.0 if trial.exact_peers else 1.0
    variance = (scale * scene.GNSS_SIGMA) ** 2
    for name, motion in peers.items():
        fixes = motion.position(stamps)
        fixes[:, :2] += scale * scene.gnss_errors(len(stamps), PERIOD, rng)
        rows = zip(stamps.tolist(), fixes.tolist(), motion.velocity(stamps).tolist(), strict=True)
        for stamp, fix, velocity in rows:
            yield PeerPose(stamp, name, tuple(fix), tuple(velocity), (variance, 0.0, 0.0, variance, 0.0, 3.3))


def _peer_ranges(
    members: Mapping[str, Motion], trial: Trial, rng: np.random.Generator
) -> Iterator[Measurement]:
    # A round takes a second, however many members there are.
    piconet = Piconet(RANGE_SIGMA, turn=1 / len(members), switches_roles=trial.switches_roles)
    for master, reading in piconet.ranges(members, trial.duration, rng):
        distance = reading.distance + trial.nlos_bias * ({master, reading.anchor} == {"target", "peer0"})
        if master == "target":
            yield Range(reading.stamp, reading.anchor, distance, reading.sigma)
        else:
            yield SharedRange(reading.stamp, master, reading.anchor, distance, reading.sigma)


def _access_point_ranges(target: Motion, trial: Trial, rng: np.random.Generator) -> Iterator[Range]:
    stamps = np.arange(0.0, trial.duration, PERIOD)
    for name, anchor in SITE.anchors.items():
        distances = rng.normal(np.linalg.norm(target.position(stamps) - anchor.position, axis=1), RANGE_SIGMA)
        for stamp, distance in zip(stamps.tolist(), distances.tolist(), strict=True):
            yield Range(stamp, name, distance, RANGE_SIGMA)
