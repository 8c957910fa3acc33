import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.estimators.particles.cloud import Cloud, points
from indoor_loc.estimators.particles.estimator import HasParticles, ParticleEstimator
from indoor_loc.estimators.particles.filter import ParticleFilter
from indoor_loc.estimators.particles.motion import ERRORS, Motion
from indoor_loc.evaluation.scores import score
from indoor_loc.measurements import Odometry, PoseHint, Range, Step
from indoor_loc.methods import create_estimator
from indoor_loc.models.floor_plan import WALL, FloorPlan
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.presets import PRESETS
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Site

WALKER = Robot("pedestrian", 1.0)
CORNERS = {"a": (0, 0, 1), "b": (30, 0, 1), "c": (30, 20, 1), "d": (0, 20, 1)}
SITE = Site({name: Anchor(place) for name, place in CORNERS.items()})


def room(*walls):
    """30 x 20 m, with walls one cell thick given as (left, right, bottom, top)."""
    cells = np.pad(np.zeros((198, 298), np.int8), 1, constant_values=WALL)
    for left, right, bottom, top in walls:
        cells[round(10 * bottom) : round(10 * top) + 1, round(10 * left) : round(10 * right) + 1] = WALL
    return FloorPlan(cells, 0.1)


def estimator(plan=None, site=SITE, robot=WALKER, seed=0):
    return ParticleEstimator(site, robot, 4.0, ParticleFilter(site, robot, plan, 600), seed)


def ranges(stamp, place, anchors="abcd"):
    return [Range(stamp, name, abs(place - complex(*CORNERS[name][:2]))) for name in anchors]


def walk(start, headings, began=0.0, scale=1.0, offset=0.0, ranged=True):
    """Steps of 0.7 m twice a second, and where they end."""
    readings, place = [], start
    for index, heading in enumerate(headings):
        stamp, place = began + 0.5 * (index + 1), place + cmath.rect(0.7, heading)
        readings += [Step(stamp, 0.7 / scale, heading - offset), *ranges(stamp, place, "abcd" * ranged)]
    return readings, place


def miss(pose, place):
    return abs(complex(*pose.position[:2]) - place)


def table(poses):
    return [(pose.stamp, *pose.position, *pose.covariance.ravel()) for pose in poses]


def test_no_particle_crosses_a_wall():
    plan, random, count = room((15, 15, 0, 20)), np.random.default_rng(0), 500
    motion, ones = Motion(WALKER, plan), np.ones(count)
    cloud = Cloud((14 + 10j) * ones, ones, 3 * ones + 0j, ones, 0 * ones, 0 * ones, ones, 0 * ones)
    for _ in range(20):
        cloud = motion.coasted(
            motion.reckoned(cloud, ERRORS["steps"], 2.0, 0.0, 0.5, random), 0.5, False, random
        )
        assert cloud.places.real.max() < 15
        assert (plan.at(points(cloud.places)) != WALL).all()
    assert np.ptp(cloud.places.imag) > 5


def test_learns_stride_and_heading_from_an_unknown_start():
    readings, end = walk(5 + 4j, [0] * 28 + [math.pi / 2] * 16 + [math.pi] * 24, scale=0.85, offset=2.0)
    particles = estimator()
    last = list(replay(particles, readings))[-1]
    assert miss(last, end) < 0.5
    assert math.remainder(last.yaw - math.pi, math.tau) == pytest.approx(0, abs=0.15)
    assert particles.status().learnt["stride scale"] == pytest.approx(0.85, abs=0.06)
    assert particles.status().learnt["heading offset (rad)"] == pytest.approx(2.0, abs=0.15)


def test_the_site_yaw_gives_a_heading_before_any_walking():
    readings = [r for t in range(1, 5) for r in (Step(t / 2, 0.0, 1.0, True), *ranges(t / 2, 9 + 9j))]
    assert list(replay(estimator(site=replace(SITE, yaw=0.4)), readings))[-1].yaw == pytest.approx(
        0.6, abs=0.1
    )
    assert not list(replay(estimator(), readings))[-1].heading_known


def test_a_corridor_corrects_a_heading_that_is_off():
    readings, end = walk(2 + 1j, [0] * 35, offset=-0.15, ranged=False)
    readings = [PoseHint(0.0, 2, 1, 0.15, 0.2, 0.2), Step(0.0, 0.0, 0.15), *readings]
    with_walls, without = (
        list(replay(estimator(plan), readings))[-1] for plan in (room((0, 30, 2, 2)), None)
    )
    assert abs(with_walls.position[1] - end.imag) < 0.6 < 2.5 < abs(without.position[1] - end.imag)


def test_two_places_that_fit_give_a_wide_covariance_and_no_pose_in_the_wall_between():
    plan = room((8, 22, 7, 13))
    readings = [r for t in range(1, 9) for r in (Step(t / 2, 0.0, 0.0), *ranges(t / 2, 12 + 15j, "ac"))]
    poses = list(replay(estimator(plan), readings))
    assert (plan.at(np.array([pose.position[:2] for pose in poses])) != WALL).all()
    gap = poses[-1].position[:2] - (12, 15)
    assert gap @ np.linalg.solve(poses[-1].covariance[:2, :2], gap) < 5.99
    assert poses[-1].covariance[:2, :2].trace() > 20


def test_recovers_after_being_carried_through_a_wall():
    before, _ = walk(3 + 3j, [0] * 10)
    after, end = walk(20 + 5j, [math.pi / 2] * 16, began=5.0)
    assert miss(list(replay(estimator(room((15, 15, 0, 20))), before + after))[-1], end) < 0.7


def test_readings_overrule_a_wrong_hint():
    readings, end = walk(20 + 5j, [math.pi / 2] * 16)
    poses = list(replay(estimator(room()), [PoseHint(0.0, 3, 3, 0, 0.3, 0.1), *readings]))
    assert miss(poses[0], 3 + 3j) < 0.2
    assert miss(poses[-1], end) < 0.7


def test_gets_past_a_wall_that_stops_every_particle():
    """The map shows a door shut that is open, and there are only steps."""
    plan = room((10, 10, 0, 20))
    readings, end = walk(7 + 10j, [0] * 30, ranged=False)
    poses = list(replay(estimator(plan), [PoseHint(0.0, 7, 10, 0, 0.2, 0.05), *readings]))
    assert (plan.at(np.array([pose.position[:2] for pose in poses])) != WALL).all()
    assert poses[-1].position[0] > 15
    assert abs(poses[-1].position[1] - end.imag) < 3


def test_a_hint_deep_in_a_wall_starts_outside_it():
    plan = room((5, 25, 5, 15))
    (pose,) = replay(estimator(plan), [PoseHint(0.0, 10, 10, 0, 0.0, 0.0)])
    assert plan.at(pose.position[None, :2])[0] != WALL


def test_odometry_alone_follows_a_hint():
    readings = [PoseHint(0.0, 5, 5, math.pi / 2, 0.1, 0.02), *(Odometry(t / 10, 1.0, 0.2) for t in range(51))]
    last = list(replay(estimator(robot=Robot("wheeled", 0.0)), readings))[-1]
    assert miss(last, 5j + 5 * cmath.exp(1j)) < 0.3
    assert last.yaw == pytest.approx(math.pi / 2 + 1, abs=0.1)


def test_late_and_shuffled_readings_end_in_the_same_poses():
    readings, _ = walk(5 + 4j, [0.3] * 14)
    expected, particles, poses = list(replay(estimator(room()), readings)), estimator(room()), []
    for stamp in np.arange(0.5, 7.1, 0.5):
        due = [reading for reading in reversed(readings) if reading.stamp == stamp]
        if stamp == 3.0:
            poses += particles.poses_until(3.3)
        for reading in due:
            particles.add(reading)
        poses += particles.poses_until(stamp)
    poses += particles.poses_until(expected[-1].stamp)
    assert [pose.stamp for pose in poses] == [k / 4 for k in range(2, 30)]
    assert table(poses[:10]) == table(expected[:10])
    assert table(poses[10:12]) != table(expected[10:12])
    assert table(poses[12:]) == table(expected[12:])
    assert table(replay(estimator(room(), seed=1), readings)) != table(expected)


def test_bad_readings_are_counted_and_a_long_silence_ends_the_track():
    particles = create_estimator(SITE, WALKER, "particles", 1.0)
    assert isinstance(particles, HasParticles)
    assert particles.particles().shape == (0, 2)
    junk = [Range(0.5, "a", math.nan), Range(0.5, "z", 1.0), Range(0.7, "b", 9e3), Range(0.7, "c", -9e3)]
    poses = list(replay(particles, [*ranges(0.1, 9 + 9j), *junk, *ranges(1.0, 9 + 9j)]))
    assert miss(poses[-1], 9 + 9j) < 1
    assert particles.particles().shape == (2000, 2)
    assert particles.status().dropped == {"invalid": 1, "unknown_id": 1}
    small = estimator()
    assert list(replay(small, [*ranges(0.1, 9 + 9j), Step(1e9, 0.0, 0.0)]))[-1].stamp < 301
    assert small.status().phase == "waiting"


@pytest.mark.parametrize(
    ("preset", "limit"), [("warehouse", 0.5), ("tdoa", 0.8), ("lamps", 0.4), ("office-rtt", 1.5)]
)
def test_tracks_each_kind_of_reading_with_an_honest_covariance(preset, limit, tmp_path):
    recording = simulate(replace(PRESETS[preset], duration=14.0), tmp_path)
    particles = create_estimator(recording.site, recording.robot, "particles")
    scores = score(replay(particles, recording.readings()), recording.truth, 5.0)
    assert scores.rmse < limit
    assert scores.coverage > 0.85
