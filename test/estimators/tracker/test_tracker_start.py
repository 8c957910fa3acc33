import math
from dataclasses import replace

import numpy as np
import pytest
from tracking import CLEAR_DRONE, CLEAR_WAREHOUSE, Run, assert_valid, changed

from indoor_loc.errors import InputError
from indoor_loc.estimators.tracker.parameters import ROOM
from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.measurements import Imu, Odometry, Range
from indoor_loc.robot import Robot
from indoor_loc.simulation.presets import DRONE, FORKLIFT, WAREHOUSE
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Site

SHORT = replace(CLEAR_WAREHOUSE, duration=12.0)


def at_height(site, height):
    return Site({name: Anchor((*anchor.position[:2], height)) for name, anchor in site.anchors.items()})


@pytest.mark.parametrize("heading", [-2.6, 0.5, 1.6, 3.1])
def test_heading_is_unknown_until_the_robot_drives(heading):
    run = Run(replace(SHORT, route=replace(SHORT.route, heading=heading), duration=16.0))
    assert not run.pose_at(2.0).heading_known
    assert run.poses[-1].heading_known
    assert run.yaw_error(16.0) < 0.08


def test_heading_stays_unknown_on_a_hovering_drone():
    run = Run(replace(CLEAR_DRONE, route=replace(DRONE.route, pause=30.0)))
    assert not any(pose.heading_known for pose in run.poses)


def test_heading_stays_unknown_with_one_tag_and_no_motion_sensor():
    run = Run(replace(SHORT, odometry=None))
    assert not any(pose.heading_known for pose in run.poses)
    assert run.scores().coverage > 0.95


def test_several_tags_give_the_heading_at_rest():
    run = Run(replace(FORKLIFT, ranging=replace(FORKLIFT.ranging, blockage=None), duration=2.5))
    assert run.poses[-1].heading_known
    assert run.yaw_error(2.5) < 0.1


@pytest.mark.parametrize("head_start", [9.0, 21.0, 40.0])
def test_starts_on_the_move(head_start):
    run = Run(replace(SHORT, route=replace(SHORT.route, head_start=head_start)))
    assert run.scores(3.0).rmse < 0.15
    assert run.yaw_error(12.0) < 0.1


@pytest.mark.parametrize("plane", [4.0, 0.0], ids=["ceiling", "floor"])
def test_anchors_in_one_plane_put_the_robot_inside_the_room(plane):
    run = Run(replace(CLEAR_DRONE, site=at_height(DRONE.site, plane), imu=None))
    inwards = -1.0 if plane else 1.0
    assert min(inwards * (pose.position[2] - plane) for pose in run.poses) >= -ROOM.tolerance - 1e-6
    true_heights = np.interp([pose.stamp for pose in run.poses], run.truth.stamps, run.truth.positions[:, 2])
    errors = [
        (p.position[2] - z) / p.covariance[2, 2] ** 0.5 for p, z in zip(run.poses, true_heights, strict=True)
    ]
    assert np.mean(np.abs(errors) < 3.0) > 0.9
    assert run.poses[-1].covariance[2, 2] < 1.0


def test_comes_back_on_the_right_side_after_grazing_the_ceiling():
    grazing = replace(DRONE.route, centre=(4.5, 4.0, 1.9), reach=(3.0, 2.5, 1.1))
    run = Run(replace(CLEAR_DRONE, site=at_height(DRONE.site, 3.0), route=grazing, imu=None, duration=40.0))
    assert max(pose.position[2] for pose in run.poses) < 3.3
    assert run.scores().rmse < 0.6


def test_anchors_in_a_line_give_a_covariance_that_holds_both_sides():
    line = Site({str(x): Anchor((float(x), 0.0, 2.5)) for x in (0, 7, 14)})
    run = Run(replace(SHORT, site=line, duration=2.5))
    assert run.poses[-1].covariance[1, 1] > 2.0
    assert run.scores(1.0).coverage == 1.0


def test_one_anchor_gives_no_pose():
    run = Run(replace(SHORT, site=Site({"022E": WAREHOUSE.site.anchors["022E"]})))
    assert not run.poses
    assert run.status.phase == "waiting"


@pytest.mark.parametrize("scenario", [CLEAR_WAREHOUSE, CLEAR_DRONE], ids=["wheeled", "free"])
def test_recovers_within_five_seconds_of_being_carried_away(scenario):
    elsewhere = {"head_start": 25.0} if scenario is CLEAR_WAREHOUSE else {"centre": (7.0, 2.0, 1.7)}
    before = [r for r in simulate(scenario).readings() if r.stamp < 10.0]
    after = replace(scenario, route=replace(scenario.route, **elsewhere), duration=20.0)
    run = Run(after, lambda readings: before + [r for r in readings if r.stamp >= 10.0])
    assert run.scores(9.0, 9.9).median > 2.0
    assert run.scores(15.0).worst < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_says_that_it_is_lost_when_no_place_fits(seed):
    rng = np.random.default_rng(seed)
    nonsense = changed(Range, lambda r: r.stamp > 8, distance=lambda r: rng.uniform(40, 400))
    run = Run(SHORT, nonsense)
    assert run.status.phase == "lost"
    assert_valid(run.poses)


def test_coasts_through_an_outage_with_a_growing_covariance():
    outage = replace(CLEAR_WAREHOUSE.ranging, outages=((20.0, 80.0),))
    run = Run(replace(CLEAR_WAREHOUSE, ranging=outage, duration=90.0))
    assert np.allclose(np.diff([pose.stamp for pose in run.poses]), 0.05)
    assert run.pose_at(79.0).covariance[0, 0] > 20 * run.pose_at(19.0).covariance[0, 0]
    assert run.scores(20.0, 80.0).coverage > 0.9
    assert run.scores(85.0).worst < 0.2


def test_spinning_wheels_are_overruled():
    parked = replace(CLEAR_WAREHOUSE, route=replace(WAREHOUSE.route, pause=60.0))
    run = Run(parked, changed(Odometry, lambda r: r.stamp > 10, vx=lambda r: 1.0))
    assert run.scores(15.0).median < 0.35
    assert run.status.learnt["trust in motion sensors"] < 0.5


@pytest.mark.parametrize("factor", [(1 / 9.81,) * 3, (1, -1, 1)], ids=["in g", "mirrored"])
def test_a_faulty_imu_is_overruled(factor):
    faulty = changed(
        Imu,
        lambda r: True,
        acceleration=lambda r: tuple(np.multiply(r.acceleration, factor)),
        angular_velocity=lambda r: tuple(np.multiply(r.angular_velocity, 57.3)),
    )
    assert Run(CLEAR_DRONE, faulty).scores().rmse < 0.2


@pytest.mark.parametrize(
    ("force", "rate"),
    [
        ((1, -1, -1), (1, -1, -1)),
        ((1, 1, 0), (1, 1, 1)),
        ((1, 1, 1), (1, 1, -1)),
        ((1, 1, 1), (57.3,) * 3),
        ((1, 1, 1), (0, 0, 0)),
    ],
    ids=["upside down", "no gravity", "reversed gyro", "degrees", "dead gyro"],
)
def test_a_faulty_imu_neither_tips_a_wheeled_robot_nor_costs_it_its_wheels(force, rate):
    faulty = changed(
        Imu,
        lambda r: True,
        acceleration=lambda r: tuple(np.multiply(r.acceleration, force)),
        angular_velocity=lambda r: tuple(np.multiply(r.angular_velocity, rate)),
    )
    run = Run(replace(CLEAR_WAREHOUSE, imu=replace(DRONE.imu, rate=50.0), duration=45.0), faulty)
    assert max(math.hypot(*pose.orientation[:2]) for pose in run.poses) < 0.2
    assert run.scores().rmse < 0.12
    assert run.yaw_error(45.0) < 0.1
    assert run.status.learnt["trust in motion sensors"] > 0.9


def test_a_good_gyro_is_kept_where_the_wheels_overstate_every_turn():
    skidding = changed(Odometry, lambda r: True, wz=lambda r: 2 * r.wz)
    run = Run(replace(CLEAR_WAREHOUSE, imu=replace(DRONE.imu, rate=50.0), duration=45.0), skidding)
    assert run.scores().rmse < 0.12
    assert max(run.yaw_error(stamp) for stamp in range(10, 45)) < 0.15


@pytest.mark.parametrize("rate", [0.0, -1.0, math.nan, 1e6])
def test_an_absurd_rate_is_refused(rate):
    with pytest.raises(InputError, match="rate"):
        Tracker(WAREHOUSE.site, Robot("wheeled"), rate)
