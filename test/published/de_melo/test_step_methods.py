import math
from dataclasses import replace

import numpy as np
import pytest
from walkers import ROBOT, samples, walking

from benchmarks.theses.de_melo.rtt_pdr import mean_error, readings_of
from indoor_loc.errors import InputError
from indoor_loc.measurements import Imu, PoseHint, Range, Step
from indoor_loc.methods import create_estimator
from indoor_loc.models.inertial.pedometer import Pedometer
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.office import OFFICE_RTT
from indoor_loc.simulation.onboard import Inertial
from indoor_loc.simulation.phone import HAND, Carry, Steel
from indoor_loc.simulation.simulate import simulate, true_world
from indoor_loc.site import Site


def reckon(readings, site=None):
    return list(replay(create_estimator(site or Site(), ROBOT, "pdr"), readings))


def track(poses):
    return [(pose.stamp, *pose.position) for pose in poses]


def test_poses_do_not_depend_on_how_time_is_divided():
    imus = samples(walking(duration=15.0))
    at_once, one_by_one = (create_estimator(Site(), ROBOT, "pdr") for _ in range(2))
    for imu in reversed(imus):
        at_once.add(imu)
    poses = []
    for imu in imus:
        one_by_one.add(imu)
        poses += one_by_one.poses_until(imu.stamp)
    assert len(poses) > 20
    assert track(poses) == track(at_once.poses_until(15.0)) == track(reckon(imus))


def test_steps_that_arrive_with_their_imu_count_once():
    imus, pedometer = samples(walking(duration=15.0)), Pedometer(ROBOT)
    steps = [step for imu in imus for step in pedometer.update(imu)]
    both = sorted(imus + steps, key=lambda reading: reading.stamp)
    estimator = create_estimator(Site(), ROBOT, "pdr")
    assert track(replay(estimator, both)) == track(reckon(imus))
    assert (estimator.status().accepted, estimator.status().dropped) == (len(both), {})


def test_bad_samples_are_counted():
    estimator, imu = create_estimator(Site(), ROBOT, "pdr"), Imu(1.0, (0, 0, 9.8), (0, 0, 0))
    for reading in (imu, imu, replace(imu, acceleration=(math.nan, 0, 0))):
        estimator.add(reading)
    estimator.poses_until(2.0)
    estimator.add(replace(imu, stamp=0.5))
    estimator.poses_until(3.0)
    assert estimator.status().dropped == {"duplicate": 1, "invalid": 1, "late": 1}


@pytest.mark.parametrize(
    ("site", "from_east", "end"),
    [(Site(), False, (5, 8)), (Site(), True, (5, 8)), (Site(yaw=math.pi), True, (3, 6))],
)
def test_a_hint_aims_the_steps_unless_a_compass_and_the_site_do(site, from_east, end):
    steps = [Step(t, 0.5, 0.0, from_east) for t in (1.0, 1.5, 2.0, 2.5)]
    poses = reckon([PoseHint(0.0, 5.0, 6.0, math.pi / 2, 0.1, 0.1), *steps], site)
    assert poses[-1].position[:2] == pytest.approx(end)


def test_a_compass_that_starts_late_does_not_turn_the_track():
    assert reckon([Step(1.0, 1.0, 0.3), Step(1.5, 1.0, 2.0, True)])[-1].position[:2] == pytest.approx((2, 0))


@pytest.mark.parametrize("magnetometer", [True, False])
def test_the_covariance_grows_with_the_error_and_not_while_standing(magnetometer):
    random, distances = np.random.default_rng(0), []
    for seed in range(10):
        sensor = Inertial(25.0, gyro_bias=tuple(random.normal(0, 0.005, 3)))
        steel = tuple(
            Steel(tuple(random.uniform(0, 16, 2)), tuple(random.normal(0, 5, 3)), 4) for _ in range(3)
        )
        askew = Carry((random.normal(0, 0.2), -0.4, 0.0), HAND.swing)
        scenario = walking(
            seed=seed,
            steel=steel,
            carry=askew,
            sensor=sensor,
            magnetometer=magnetometer,
            stride_error=random.normal(0, 0.15),
        )
        poses = reckon(samples(scenario))
        error = (poses[-1].position - true_world(scenario).motion.position(np.array([poses[-1].stamp]))[0])[
            :2
        ]
        distances.append(error @ np.linalg.solve(poses[-1].covariance[:2, :2], error))
    assert 0.3 < np.mean(distances) < 3
    assert np.array_equal(poses[0].covariance, poses[3].covariance)


def test_blending_beats_either_source_on_the_theses_routes_when_ranges_are_good():
    walks = [readings_of(route, seed, noise=1.0) for route in range(2) for seed in range(2)]
    assert mean_error("rtt-pdr", walks) < min(
        mean_error(alone, walks) for alone in ("nls-position-kf", "pdr")
    )


def test_steps_carry_the_blend_through_an_outage_of_ranges():
    recording = simulate(replace(OFFICE_RTT, duration=40.0))
    site, readings = recording.site, list(recording.readings())
    cut = [reading for reading in readings if not (isinstance(reading, Range) and reading.stamp > 30)]
    last = list(replay(create_estimator(site, ROBOT, "rtt-pdr"), cut))[-1]
    assert last.stamp > 39
    assert math.dist(last.position[:2], recording.truth.positions[-1, :2]) < 4


def test_a_robot_on_wheels_takes_no_steps():
    with pytest.raises(InputError, match="pedestrian"):
        create_estimator(Site(), Robot("wheeled"), "pdr")
