"""What the tracker does for speed, against what it would do otherwise."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from tracking import CLEAR_DRONE, CLEAR_WAREHOUSE, Run

from indoor_loc.estimators.tracker import filter as steps
from indoor_loc.estimators.tracker.sensors import ranges
from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.replay import replay
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.simulate import simulate


def numbers(poses):
    return np.array([(p.stamp, *p.position, *p.orientation, *p.covariance.ravel()) for p in poses])


def slow(scenario):
    """A range every few steps, and odometry as seldom."""
    ranging = replace(scenario.ranging, rate=1.0, sequential=True)
    odometry = scenario.odometry and replace(scenario.odometry, rate=6.0)
    robot = replace(scenario.robot, tags={"0": (0.3, -0.1, 0.2)})
    return replace(scenario, ranging=ranging, odometry=odometry, robot=robot, duration=14.0)


@pytest.mark.parametrize(
    "scenario", [WAREHOUSE, replace(CLEAR_DRONE, imu=replace(CLEAR_DRONE.imu, rate=20.0))]
)
def test_a_lone_range_does_what_a_batch_of_one_does(scenario, monkeypatch):
    lone = Run(slow(scenario))
    monkeypatch.delattr(ranges.LoneRange, "_correct")
    assert numbers(lone.poses) == pytest.approx(numbers(Run(slow(scenario)).poses), abs=1e-6)


def test_poses_between_odometry_samples_are_those_of_full_steps(monkeypatch):
    waiting = Run(slow(CLEAR_WAREHOUSE))
    monkeypatch.setattr(steps, "LONGEST_STEP", 0.0)
    stepping = Run(slow(CLEAR_WAREHOUSE))
    ours, theirs = (numbers(run.poses)[-100:, :8] for run in (waiting, stepping))
    assert 0 < abs(ours - theirs).max() < 0.02


def test_late_readings_rewind_over_steps_that_waited():
    recording = simulate(replace(slow(CLEAR_WAREHOUSE), duration=8.0))
    readings, late = list(recording.readings()), Tracker(recording.site, recording.robot)
    for reading in readings:
        late.poses_until(min(reading.stamp + 0.6, 7.9))
        late.add(reading)
    in_order = [p for p in replay(Tracker(recording.site, recording.robot), readings) if p.stamp == 8.0]
    assert np.array_equal(numbers(late.poses_until(8.0)[-1:]), numbers(in_order))


def test_scipy_linalg_is_not_imported_for_blas_and_still_works_afterwards():
    script = (
        "import sys, indoor_loc.core.linear_algebra as own; assert 'scipy.linalg' not in sys.modules;"
        "import scipy.linalg as whole; assert whole.cholesky([[4.0]]) == own.lapack.dpotrf([[4.0]])[0] == 2"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
