"""The first runs of the campaign, and that its verdict can go against the tracker."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.faults.__main__ import main
from benchmarks.faults.faults import FAULTS
from benchmarks.faults.live import published
from benchmarks.faults.trial import Trial
from benchmarks.faults.verdict import judge


@pytest.mark.parametrize("seed", range(len(FAULTS)), ids=[fault.name for fault in FAULTS])
def test_the_tracker_survives_and_recovers(seed):
    trial = Trial.drawn(seed)
    verdict = trial.verdict()
    assert (verdict.broken, verdict.slow) == (False, False), f"{trial}: {verdict}"
    assert verdict.confidently_wrong <= 0.01 * verdict.poses


@pytest.mark.parametrize("seed", [1769, 1810], ids=["kidnapped under lamps", "slow slip under TDoA"])
def test_a_rival_that_is_right_wins_although_it_starts_behind(seed):
    assert not Trial.drawn(seed).verdict().slow


@pytest.mark.parametrize("seed", range(1, len(FAULTS)), ids=[fault.name for fault in FAULTS[1:]])
def test_each_fault_changes_the_run(seed):
    trial = Trial.drawn(seed)
    faulty, healthy = trial.run(), replace(trial, faults=tuple((FAULTS[0], s) for _, s in trial.faults)).run()
    assert (faulty.messages, faulty.clock_jumps) != (healthy.messages, healthy.clock_jumps)


@pytest.fixture(scope="module")
def judged():
    """The verdict on a healthy run, with the last 4 s of its poses changed, or left out for None."""
    trial = Trial.drawn(0)
    run = trial.run()
    track = list(published(run))

    def verdict(**changes):
        last = [entry._replace(pose=replace(entry.pose, **changes)) for entry in track[-80:] if changes]
        return judge(run, track[:-80] + last, trial.good_from)

    return verdict


@pytest.mark.parametrize(
    "changes",
    [{}, {"position": (math.nan, 0.0, 0.0)}, {"covariance": -np.eye(6)}, {"covariance": np.tri(6)}],
    ids=["silence", "NaN", "negative", "lopsided"],
)
def test_missing_and_invalid_poses_break_a_run(judged, changes):
    assert judged(**changes).broken


@pytest.mark.parametrize(("variance", "wrong"), [(0.01, 80), (1.0, 0)])
def test_a_pose_far_off_is_a_miss_and_is_counted_if_it_is_confident(judged, variance, wrong):
    verdict = judged(position=(-50.0, 0.0, 0.0), covariance=variance * np.eye(6))
    assert (verdict.broken, verdict.slow, verdict.confidently_wrong) == (False, True, wrong)


def test_the_command_prints_a_row_for_each_fault_that_it_ran(capsys):
    assert main(["--first", "5", "--runs", "1"]) == 0
    assert "| all | 1 | 0 | 0 |" in capsys.readouterr().out
