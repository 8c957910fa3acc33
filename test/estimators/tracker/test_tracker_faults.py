"""One fault at a time. benchmarks/faults draws them at random."""

from dataclasses import replace

import numpy as np
import pytest
from tracking import CLEAR_DRONE, CLEAR_WAREHOUSE, Run, assert_valid, changed

from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.measurements import Imu, Odometry, PoseHint, Range
from indoor_loc.replay import replay
from indoor_loc.simulation.presets import LAMPS
from indoor_loc.simulation.simulate import simulate

PARKED = replace(CLEAR_WAREHOUSE, route=replace(CLEAR_WAREHOUSE.route, pause=60.0), duration=8.0)


def frozen(anchor, start, end=np.inf):
    held = {}
    return changed(
        Range,
        lambda r: r.anchor == anchor and start < r.stamp < end,
        distance=lambda r: held.setdefault(anchor, r.distance),
    )


def test_a_frozen_anchor_is_named_and_ignored():
    run = Run(replace(CLEAR_WAREHOUSE, odometry=None, duration=14.0), frozen("022E", 7.0))
    assert run.status.notices == ("Repeating one value, and so ignored: 022E",)
    assert run.status.sources["022E"].outlier_share < 0.2


def test_an_anchor_that_thaws_is_used_again():
    assert not Run(replace(CLEAR_WAREHOUSE, duration=12.0), frozen("022E", 7.0, 10.0)).status.notices


def test_a_radio_that_freezes_as_a_whole_is_ignored_while_the_wheels_turn():
    held = {}
    stuck = changed(Range, lambda r: r.stamp > 8.0, distance=lambda r: held.setdefault(r.anchor, r.distance))
    run = Run(replace(CLEAR_WAREHOUSE, duration=14.0), stuck)
    assert run.scores(12.0).worst < 0.5
    assert run.status.notices[0].startswith("Repeating one value")


def test_a_parked_radio_may_repeat_all_its_values():
    held = {}
    run = Run(
        PARKED, changed(Range, lambda r: True, distance=lambda r: held.setdefault(r.anchor, r.distance))
    )
    assert (run.status.phase, run.status.notices) == ("tracking", ())


def test_the_covariance_owns_up_before_a_kidnapped_robot_is_found():
    before = [r for r in simulate(CLEAR_WAREHOUSE).readings() if r.stamp < 10.0]
    after = replace(CLEAR_WAREHOUSE, route=replace(CLEAR_WAREHOUSE.route, head_start=25.0), duration=12.0)
    run = Run(after, lambda readings: before + [r for r in readings if r.stamp >= 10.0])
    assert run.pose_at(9.9).covariance[0, 0] < 0.1**2
    assert run.pose_at(10.05).covariance[0, 0] > 0.4**2


def test_slipping_wheels_drag_the_pose_only_a_little():
    slip = changed(Odometry, lambda r: 8.0 < r.stamp < 12.0, vx=lambda r: r.vx + 1.0)
    run = Run(replace(CLEAR_WAREHOUSE, duration=16.0), slip)
    assert run.scores(8.0).worst < 0.45


@pytest.mark.parametrize("seed", range(3))
def test_a_drone_is_found_after_a_minute_on_its_imu_alone(seed):
    outage = replace(CLEAR_DRONE.ranging, outages=((4.0, 64.0),))
    imu = replace(CLEAR_DRONE.imu, rate=50.0)
    run = Run(replace(CLEAR_DRONE, ranging=outage, imu=imu, duration=68.0, seed=seed))
    assert run.scores(65.0).worst < 0.5


@pytest.mark.parametrize("start", [10.0, 12.0, 14.0])
def test_lamps_find_a_robot_that_drove_on_with_all_sensors_down(start):
    back = start + 7.0
    scenario = replace(LAMPS, duration=back + 3.0)
    run = Run(scenario, lambda readings: [r for r in readings if not start < r.stamp < back])
    assert run.scores(back + 0.5).worst < 0.3


def test_the_covariance_allows_for_anchors_with_large_biases():
    biases = dict(zip(CLEAR_WAREHOUSE.site.anchors, (0.4, -0.3, 0.5, -0.45, 0.1, -0.35), strict=True))
    ranging = replace(CLEAR_WAREHOUSE.ranging, anchor_bias=biases)
    assert Run(replace(CLEAR_WAREHOUSE, ranging=ranging, duration=60.0)).scores().coverage > 0.7


def test_a_hint_with_a_huge_covariance_does_no_harm():
    hint = PoseHint(4.0, 15.0, 9.0, 0.0, 1e12, 1e12)
    run = Run(PARKED, lambda readings: sorted([*readings, hint], key=lambda r: r.stamp))
    assert_valid(run.poses)
    assert run.scores(6.0).worst < 0.3


def test_ranges_rounded_to_centimetres_raise_no_alarm_at_rest():
    recording = simulate(replace(PARKED, duration=30.0))
    tracker = Tracker(recording.site, recording.robot)
    rounded = changed(Range, lambda r: True, distance=lambda r: 0.02 * round(r.distance / 0.02))
    assert not any(tracker.status().notices for _ in replay(tracker, rounded(recording.readings())))


@pytest.mark.parametrize("error", [(0.0, 5.0, 0.0), (0.0, 0.0, 2.0)])
def test_an_accelerometer_that_fails_in_flight_is_dropped(error):
    fails = changed(
        Imu, lambda r: r.stamp > 10.0, acceleration=lambda r: tuple(np.add(r.acceleration, error))
    )
    run = Run(replace(CLEAR_DRONE, imu=replace(CLEAR_DRONE.imu, rate=50.0), duration=14.0), fails)
    assert run.scores(10.0).worst < 0.9
    assert run.scores(12.0).worst < 0.3
    assert run.status.learnt["trust in motion sensors"] < 0.1
