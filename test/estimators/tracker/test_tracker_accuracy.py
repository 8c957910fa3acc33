import json
import math
from dataclasses import replace

import pytest
from tracking import CLEAR_DRONE, CLEAR_WAREHOUSE, Run, assert_valid, changed

from indoor_loc.measurements import Odometry, Range, RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.simulation.onboard import Wheels
from indoor_loc.simulation.presets import DRONE, FORKLIFT, TDOA, WAREHOUSE, WIFI
from indoor_loc.simulation.radio import Blockage, Tdoa
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Site

SCENARIOS = {
    "odometry": (replace(WAREHOUSE, duration=40.0), 0.15),
    "odometry and IMU": (replace(CLEAR_WAREHOUSE, imu=DRONE.imu), 0.1),
    "IMU on wheels": (replace(CLEAR_WAREHOUSE, imu=DRONE.imu, odometry=None), 0.1),
    "slow odometry": (replace(CLEAR_WAREHOUSE, odometry=Wheels(rate=2.0)), 0.1),
    "no motion sensor": (replace(CLEAR_WAREHOUSE, odometry=None, robot=Robot("wheeled", 0.3)), 0.1),
    "three tags": (replace(FORKLIFT, duration=30.0), 0.15),
    "IMU at 20 Hz": (replace(CLEAR_DRONE, imu=replace(DRONE.imu, rate=20.0)), 0.1),
    "IMU at 1 kHz": (replace(CLEAR_DRONE, imu=replace(DRONE.imu, rate=1000.0)), 0.1),
    "flight with no IMU": (replace(CLEAR_DRONE, imu=None), 0.12),
    "TDoA": (replace(TDOA, duration=20.0), 0.15),
    "TDoA from one reference": (
        replace(TDOA, duration=20.0, tdoa=replace(TDOA.tdoa, sequential=False)),
        0.15,
    ),
    "Wi-Fi": (WIFI, 0.8),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_is_accurate_and_honest(name):
    scenario, limit = SCENARIOS[name]
    run = Run(scenario)
    assert_valid(run.poses)
    assert run.poses[0].stamp < 1.0
    assert run.scores().rmse < limit
    assert run.scores().coverage > 0.85
    assert run.poses[-1].covariance[0, 0] < (2 * limit) ** 2


def test_mmwave_is_tracked_like_uwb():
    site = Site({name: replace(anchor, radio="mmwave") for name, anchor in TDOA.site.anchors.items()})
    run, uwb = (Run(replace(TDOA, site=own, duration=4.0, imu=None)) for own in (site, TDOA.site))
    assert run.poses[-1].position == pytest.approx(uwb.poses[-1].position)
    assert "mmwave TDoA noise (m)" in run.status.learnt


def test_negative_wifi_ranges_are_used():
    near_anchor = replace(WIFI.route, waypoints=((0.5, 0.5), (8, 0.5), (8, 6), (0.5, 6)))
    scenario = replace(WIFI, route=near_anchor, robot=Robot("wheeled", 2.0), duration=40.0)
    negative = []
    run = Run(scenario, lambda rs: negative.extend(r for r in rs if getattr(r, "distance", 0) < 0) or rs)
    assert len(negative) > 5
    assert not run.status.dropped
    assert run.scores().rmse < 0.8


def test_learns_the_errors_of_ranges_and_wheels():
    ranging = replace(CLEAR_WAREHOUSE.ranging, offset=0.4, scale=1.03)
    wheels = Wheels(scale=1.04, turn_rate_bias=0.01)
    run = Run(replace(CLEAR_WAREHOUSE, ranging=ranging, odometry=wheels, duration=110.0))
    learnt, sources = run.status.learnt, run.status.sources
    assert learnt["uwb range offset (m)"] == pytest.approx(0.4, abs=0.07)
    assert learnt["uwb range scale"] == pytest.approx(1.03, abs=0.005)
    assert learnt["wheel scale"] == pytest.approx(1.04, abs=0.01)
    assert learnt["turn-rate bias (rad/s)"] == pytest.approx(0.01, abs=0.003)
    position = run.poses[-1].position
    for name, anchor in WAREHOUSE.site.anchors.items():
        distance = sum((anchor.position - position) ** 2) ** 0.5
        assert sources[name].bias == pytest.approx(
            0.4 + 0.03 * distance + ranging.anchor_bias[name], abs=0.04
        )


def test_learns_the_gyro_bias_in_flight():
    run = Run(replace(CLEAR_DRONE, imu=replace(DRONE.imu, gyro_bias=(0.0, 0.0, 0.015)), duration=40.0))
    assert run.status.learnt["turn-rate bias (rad/s)"] == pytest.approx(0.015, abs=0.004)
    assert run.yaw_error(40.0) < 0.15


def test_learns_a_lever_arm_that_was_not_declared():
    tag_ahead = replace(CLEAR_WAREHOUSE, duration=60.0, robot=Robot("wheeled", 0.3, {"0": (0.15, 0.0, 0.0)}))
    run = Run(tag_ahead, robot=Robot("wheeled", 0.3))
    # It tracks the tag, 0.15 m from the true origin, and keeps the heading.
    assert run.scores(30.0).worst < 0.25
    assert run.yaw_error(60.0) < 0.05


def test_learns_that_odometry_is_stamped_late():
    late = changed(Odometry, lambda r: True, stamp=lambda r: r.stamp + 0.1)
    run = Run(replace(CLEAR_WAREHOUSE, duration=110.0), lambda rs: sorted(late(rs), key=lambda r: r.stamp))
    assert run.status.learnt["time offset of odometry and IMU (s)"] < -0.03


def test_a_surveyed_offset_is_applied_from_the_start():
    anchors = {**WAREHOUSE.site.anchors}
    anchors["022E"] = replace(anchors["022E"], range_offset=-2.0)
    short = changed(Range, lambda r: r.anchor == "022E", distance=lambda r: r.distance - 2.0)
    run = Run(replace(CLEAR_WAREHOUSE, site=Site(anchors), duration=10.0), short)
    assert run.status.sources["022E"].outlier_share < 0.2
    assert run.status.sources["022E"].bias == pytest.approx(-1.75, abs=0.2)


@pytest.mark.parametrize("detour", [0.7, 3.0, 100.0])
def test_a_blocked_anchor_is_named_and_does_not_pull(detour):
    blocked = changed(
        Range, lambda r: r.anchor == "0A41" and r.stamp > 15, distance=lambda r: r.distance + detour
    )
    run = Run(CLEAR_WAREHOUSE, blocked)
    assert run.scores(15.0).rmse < 0.12
    assert run.status.sources["0A41"].outlier_share > 0.7
    assert run.status.sources["5431"].outlier_share < 0.3


@pytest.mark.parametrize("kind", [Range, RangeDifference])
def test_an_anchor_that_was_moved_is_named_and_ignored(kind):
    scenario = CLEAR_WAREHOUSE if kind is Range else replace(CLEAR_WAREHOUSE, ranging=None, tdoa=Tdoa())
    moved = Site({**WAREHOUSE.site.anchors, "9280": Anchor((10.0, 10.5, 3.0))})
    later = [r for r in simulate(replace(scenario, site=moved)).readings() if r.stamp >= 12]
    run = Run(scenario, lambda readings: [r for r in readings if r.stamp < 12] + later)
    assert [name for name, source in run.status.sources.items() if source.misplaced] == ["9280"]
    assert run.scores(12.0).rmse < 0.12


def test_blocked_paths_make_no_anchor_a_suspect():
    run = Run(replace(WAREHOUSE, ranging=replace(WAREHOUSE.ranging, blockage=Blockage(0.3)), duration=40.0))
    assert not any(source.misplaced for source in run.status.sources.values())


def test_remembered_biases_sharpen_the_next_start():
    biases = {name: 2 * bias for name, bias in CLEAR_WAREHOUSE.ranging.anchor_bias.items()}
    biased = replace(CLEAR_WAREHOUSE, ranging=replace(CLEAR_WAREHOUSE.ranging, anchor_bias=biases))
    memory = json.loads(json.dumps(Run(replace(biased, duration=60.0)).status.memory))
    memory |= {"not json": (0.0, 1.0), '["offset", "wifi"]': (math.nan, 1.0), "{}": (0.0, 1.0)}
    restart = replace(biased, seed=1, duration=3.0, robot=Robot("wheeled", 0.3))
    fresh, primed = Run(restart), Run(replace(restart, site=replace(restart.site, remembered=memory)))
    assert primed.scores(1.0).rmse < 0.6 * fresh.scores(1.0).rmse
