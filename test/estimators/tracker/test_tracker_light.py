import math
from dataclasses import replace

import pytest
from tracking import CLEAR_DRONE, CLEAR_WAREHOUSE, Run, assert_valid, changed

from indoor_loc.errors import InputError
from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.measurements import Light
from indoor_loc.robot import Photodiode, Robot
from indoor_loc.simulation.lamps import Lighting, Shade
from indoor_loc.simulation.presets import LAMP_SURVEY, LAMPS
from indoor_loc.site import Anchor, Site

LIT = replace(LAMPS, light=Lighting(rate=5.0), duration=25.0)
NAMES = list(LAMPS.site.luminaires)


def shaded(*shades):
    return replace(LIT, light=replace(LIT.light, shades=shades))


def test_light_and_odometry():
    run = Run(LIT)
    assert_valid(run.poses)
    assert run.scores().rmse < 0.06
    assert run.yaw_error(25.0) < 0.05


def test_a_blocked_lamp_is_named_and_does_not_pull():
    run = Run(shaded(Shade("L3", 0.2, begin=12.0)))
    assert run.scores(12.0).rmse < 0.06
    assert run.status.sources["L3"].outlier_share > 0.7


def test_a_dimmed_lamp_does_little_harm():
    scores = Run(shaded(Shade("L2", 0.6, begin=10.0))).scores(10.0)
    assert scores.rmse < 0.1
    assert scores.coverage > 0.85


@pytest.mark.parametrize(("begin", "settled"), [(12.0, 5.0), (0.0, 18.0)])
def test_a_dimmed_room_is_learnt(begin, settled):
    """Dim from the start looks like being outside the lamps, until the robot has turned a corner."""
    run = Run(shaded(*(Shade(name, 0.5, begin) for name in NAMES)))
    assert run.scores(settled).rmse < 0.1
    assert run.status.learnt["light gain"] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("in_view", [("L2",), ("L2", "L6")])
def test_keeps_going_with_one_or_two_lamps(in_view):
    run = Run(LIT, lambda rs: [r for r in rs if r.stamp < 12 or getattr(r, "luminaire", "L2") in in_view])
    assert run.scores(12.0).rmse < 0.15
    assert run.scores(12.0).coverage > 0.9


def test_readings_at_the_floor_rule_out_the_mirror_image():
    robot = Robot("wheeled", 0.3, photodiode=Photodiode(floor=90.0))
    between_two = replace(LAMPS.route, waypoints=((2.2, 0.0), (5.8, 0.0), (5.8, 4.0)), pause=9.0)
    scenario = replace(LIT, robot=robot, route=between_two, duration=8.0)
    with_weak = Run(scenario)
    without = Run(scenario, lambda readings: [r for r in readings if not getattr(r, "weak", False)])
    assert without.poses[-1].covariance[1, 1] > 0.5
    assert with_weak.poses[-1].covariance[1, 1] < 0.1
    assert with_weak.scores(6.0).rmse < 0.15


def test_a_saturated_reading_is_only_a_lower_bound():
    clipped = changed(Light, lambda r: r.rss > 250, rss=lambda r: 250.0, saturated=lambda r: True)
    run = Run(LIT, clipped)
    assert run.scores().rmse < 0.06
    assert max(source.outlier_share for source in run.status.sources.values()) < 0.3


def test_a_tilted_photodiode():
    tilted = Photodiode(normal=(math.sin(0.25), 0.0, math.cos(0.25)))
    scenario = replace(LIT, robot=Robot("wheeled", 0.3, photodiode=tilted))
    assert Run(scenario).scores(10.0).rmse < 0.06


def test_imu_tilt_corrects_the_light_in_flight():
    route = replace(CLEAR_DRONE.route, centre=(3.5, 2.5, 0.8), reach=(2.0, 1.2, 0.3), period=7.0)
    flight = replace(LIT, robot=Robot("free"), route=route, odometry=None, duration=15.0)
    with_imu, without = Run(replace(flight, imu=CLEAR_DRONE.imu)), Run(flight)
    assert with_imu.scores(8.0).rmse < 0.5 * without.scores(8.0).rmse


def test_two_anchors_and_one_lamp_fix_what_neither_can():
    anchors = {"a": Anchor((0.0, 0.0, 2.5)), "b": Anchor((7.0, 0.0, 2.5))}
    site = Site(anchors, {"L4": LAMPS.site.luminaires["L4"]})
    run = Run(replace(LIT, site=site, ranging=CLEAR_WAREHOUSE.ranging))
    assert run.poses[0].stamp < 0.5
    assert run.scores().rmse < 0.2


def test_uncalibrated_lamps_are_named():
    with pytest.raises(InputError, match=r"L1, L2.*calibrate"):
        Tracker(LAMP_SURVEY.site, LAMPS.robot)
