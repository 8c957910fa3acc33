from dataclasses import replace

import pytest
from tracking import CLEAR_DRONE, CLEAR_WAREHOUSE, Run, assert_valid

from indoor_loc import replay as replay_module
from indoor_loc.estimators.tracker import smoothing
from indoor_loc.evaluation.scores import score
from indoor_loc.simulation.simulate import simulate

OUTAGE = replace(CLEAR_WAREHOUSE, ranging=replace(CLEAR_WAREHOUSE.ranging, outages=((10.0, 22.0),)))


def smoothed(scenario, rate=20.0):
    recording = simulate(scenario)
    return replay_module.smoothed(recording.site, recording.robot, recording.readings(), rate)


@pytest.mark.parametrize("scenario", [OUTAGE, CLEAR_DRONE], ids=["wheeled", "free"])
def test_smoothing_lowers_the_error_and_stays_honest(scenario):
    causal, poses = Run(scenario), smoothed(scenario)
    assert_valid(poses)
    assert [pose.stamp for pose in poses] == [pose.stamp for pose in causal.poses]
    scores = score(poses, causal.truth, 5.0)
    assert scores.rmse < 0.85 * causal.scores().rmse
    assert scores.coverage > 0.85


def test_a_long_recording_is_smoothed_in_overlapping_parts(monkeypatch):
    scenario = replace(CLEAR_WAREHOUSE, odometry=None, duration=20.0)
    whole = smoothed(scenario, rate=5.0)
    monkeypatch.setattr(smoothing, "MEMORY", 4e6)
    parts = smoothed(scenario, rate=5.0)
    assert [pose.stamp for pose in parts] == [pose.stamp for pose in whole]
    assert 0 < max(abs(a.position - b.position).max() for a, b in zip(whole, parts, strict=True)) < 0.15
