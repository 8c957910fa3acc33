"""Scores a fleet with and without its peers: `python -m benchmarks.cooperation DOWNLOADS`.

The data are CORA's tiers.pyfg. Its fixed radio is left out unless a row says otherwise, so that any gain is
due to the peers. Exits with status 1 on a miss.
"""

import cmath
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.real_data.download import Download, Folder, downloads_parser, exit_with, github
from benchmarks.tables import Check, Table
from indoor_loc.estimate import Estimate
from indoor_loc.evaluation.fleet_replay import replay_fleet, true_start
from indoor_loc.evaluation.run import WARM_UP
from indoor_loc.evaluation.scores import Scores, score
from indoor_loc.measurements import Odometry
from indoor_loc.methods import create_agent
from indoor_loc.recordings.pyfg import read_pyfg
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.site import Site

MAX_RMSE, MIN_COVERAGE = 0.25, 0.85
_SOURCE = github("MarineRoboticsGroup/cora", "015dc43340ca3aed07226bee1727ea929536fd01", "examples/data")
DOWNLOAD = Download("cora_pyfg", _SOURCE)


def scores_of(
    recordings: Mapping[str, Recording], withheld: Collection[str] = (), anchors: bool = False
) -> dict[str, Scores]:
    if not anchors:
        recordings = {name: replace(recording, site=Site()) for name, recording in recordings.items()}
    agents = {
        name: create_agent(name, recording.site, recording.robot) for name, recording in recordings.items()
    }
    for name in agents.keys() - withheld:
        agents[name].add(true_start(name, recordings[name]))
    poses: dict[str, list[Estimate]] = {name: [] for name in agents}
    for name, pose in replay_fleet(agents, recordings):
        poses[name].append(pose)
    return {
        name: score(poses[name], recording.truth, poses[name][0].stamp + WARM_UP)
        if poses[name]
        else Scores(0)
        for name, recording in recordings.items()
        if recording.truth
    }


def dead_reckoned(recording: Recording, truth: Truth) -> Scores:
    """Plain integration of the odometry, from the first true pose."""
    assert truth.yaws is not None
    stamp, place, yaw, poses = truth.stamps[0], complex(*truth.positions[0]), truth.yaws[0], []
    for move in (reading for reading in recording.readings() if isinstance(reading, Odometry)):
        elapsed, stamp = move.stamp - stamp, move.stamp
        place += complex(move.vx, move.vy) * elapsed * cmath.exp(1j * (yaw + move.wz * elapsed / 2))
        yaw += move.wz * elapsed
        poses.append(Estimate.of_position(stamp, np.array((place.real, place.imag, 0.0)), np.eye(3)))
    return score(poses, truth, poses[0].stamp + WARM_UP)


def pooled(scores: Mapping[str, Scores]) -> float:
    return math.sqrt(sum(s.rmse**2 for s in scores.values()) / len(scores))


def _cell(scores: Scores) -> str:
    return f"{scores.rmse:.3f}, {scores.coverage:.0%}"


def main(argv: Sequence[str] | None = None) -> int:
    folder = Folder(downloads_parser("cooperation", __doc__).parse_args(argv).downloads, DOWNLOAD)
    recordings = read_pyfg(folder.find("tiers.pyfg"))
    alone = {name: dead_reckoned(r, r.truth) for name, r in recordings.items() if r.truth}
    rows: list[list[str | Check]] = [
        ["Odometry alone", *(f"{s.rmse:.3f}" for s in alone.values()), f"{pooled(alone):.3f}"]
    ]
    for label, anchors in ("With peers", False), ("With peers and the fixed radio", True):
        scores = scores_of(recordings, anchors=anchors)
        verdict = Check(f"{pooled(scores):.3f}", pooled(scores) < pooled(alone))
        rows.append([label, *map(_cell, scores.values()), verdict])
    found = {name: scores_of(recordings, withheld={name})[name] for name in recordings}
    checks = [Check(_cell(s), s.rmse <= MAX_RMSE and s.coverage >= MIN_COVERAGE) for s in found.values()]
    rows.append(["With peers, its own start withheld", *checks, f"{pooled(found):.3f}"])
    table = Table("RMSE in metres, and truth inside the 95 % ellipse.", ["", *recordings, "All"], rows)
    print(table.markdown())
    return 0 if all(table.verdicts()) else 1


if __name__ == "__main__":
    exit_with(main)
