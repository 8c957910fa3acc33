"""What every one-pose-per-epoch method owes its caller, and what sets each apart."""

import math
from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.errors import InputError
from indoor_loc.estimators import epochs
from indoor_loc.measurements import Odometry, Range, RangeDifference
from indoor_loc.methods import create_estimator
from indoor_loc.published.de_melo import catalogue as de_melo
from indoor_loc.published.meunier import catalogue as meunier
from indoor_loc.published.meunier.unscented import UnscentedFilter
from indoor_loc.published.range_filter import RangeFilter
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

PUBLISHED = (*meunier.METHODS, *de_melo.METHODS)
NAMES = ["snapshot", *(method.name for method in PUBLISHED if method.applies_to(frozenset({Range})))]
SPOTS = [(0, 0, 0.2), (10, 1, 3), (1, 9, 3), (9, 10, 0.4), (5, -1, 3.5), (-1, 4, 1), (11, 6, 2), (4, 11, 0)]
SPOTS += [(0, 1, 4), (10, 9, 4), (8, 0, 0), (0, 10, 0.5)]
GROUND = Robot("wheeled", 1.0)


def site_of(spots, **options):
    return Site({str(index): Anchor(spot, **options) for index, spot in enumerate(spots)})


SITE = site_of(SPOTS)


def circle(t):
    return np.array([5 + 3 * math.cos(t / 3), 5 + 3 * math.sin(t / 3), 1.0])


def in_turn(spots=SPOTS, count=360, interval=0.01, noise=0.03, loss=0.0):
    random, readings = np.random.default_rng(1), []
    for index in range(count):
        t, anchor = (index + random.uniform(0, 0.8)) * interval, index % len(spots)
        if random.random() >= loss:
            distance = math.dist(circle(t), spots[anchor]) + random.normal(0, noise)
            readings.append(Range(t, str(anchor), distance))
    return readings


def at_once(position, spots=SPOTS):
    return [Range(0.0, str(index), math.dist(position, spot)) for index, spot in enumerate(spots)]


def poses(name, readings, site=SITE, robot=GROUND):
    return list(replay(create_estimator(site, robot, name), readings))


def median_error(estimates):
    return np.median([math.dist(pose.position, circle(pose.stamp)) for pose in estimates])


@pytest.mark.parametrize("height", [1.0, None])
@pytest.mark.parametrize("name", NAMES)
def test_tracks_through_irregular_stamps_and_dropouts(name, height):
    estimates = poses(name, in_turn(loss=0.1), robot=Robot("wheeled", height))
    assert len(estimates) > 20
    lag = 0.5 if name == "nls-average" else 0.0  # half its window, at 1 m/s
    assert median_error(estimates) == pytest.approx(lag, abs=0.25)
    assert all(np.linalg.eigvalsh(pose.covariance)[0] > 0 for pose in estimates)
    offsets = [(pose.position - circle(pose.stamp), pose.covariance[:3, :3]) for pose in estimates]
    assert np.mean([e @ np.linalg.solve(c, e) < 7.81 for e, c in offsets]) > 0.85


@pytest.mark.parametrize("name", NAMES)
def test_order_duplicates_and_bad_readings_change_nothing(name):
    readings, estimator = in_turn(count=60), create_estimator(SITE, GROUND, name)
    for reading in [*reversed(readings), readings[3], Range(0.1, "0", math.nan), Range(0.1, "?", 1.0)]:
        estimator.add(reading)
    estimator.add(Odometry(0.1, 0, 0))
    estimates = estimator.poses_until(0.3) + estimator.poses_until(1.0)
    estimator.add(readings[0])
    assert np.array_equal([p.position for p in estimates], [p.position for p in poses(name, readings)])
    status = estimator.status()
    assert (status.phase, status.accepted) == ("tracking", 60)
    assert status.dropped == dict.fromkeys(["duplicate", "invalid", "unknown_id", "unsupported", "late"], 1)
    assert not estimator.poses_until(10.0)
    assert estimator.status().phase == "coasting"


@pytest.mark.parametrize("name", NAMES)
def test_recovers_from_wild_ranges_and_a_long_silence(name):
    wild = [
        replace(r, stamp=r.stamp - 1e6, distance=(-9e3, 0.0, 9e3, 1.0, 5.0)[i % 5])
        for i, r in enumerate(in_turn(count=60))
    ]
    estimates = poses(name, wild + in_turn(count=120), robot=Robot("free"))
    assert all(np.linalg.eigvalsh(pose.covariance)[0] > 0 for pose in estimates)
    assert median_error([pose for pose in estimates if pose.stamp > 0]) < 0.5


def test_a_wrong_clock_cannot_fill_the_queue(monkeypatch):
    monkeypatch.setattr(epochs, "MAX_QUEUED", 20)
    estimator = create_estimator(SITE, GROUND, "ls")
    for reading in [Range(1e9 + i, "0", 1.0) for i in range(100)] + at_once((3, 2, 1)):
        estimator.add(reading)
    assert len(estimator.poses_until(0.0)) == 1
    assert estimator.status().accepted == 20


@pytest.mark.parametrize("name", ["sukf", "de", "kels-cv", "kewls-cv", "kels-ca", "kewls-ca", "shi-modified"])
def test_timing_aware_methods_beat_least_squares_on_a_slow_sweep(name):
    readings = in_turn(interval=0.03, noise=0.001)
    assert median_error(poses(name, readings)) < 0.5 * median_error(poses("ls", readings))


def test_refusals_give_the_reason():
    with pytest.raises(InputError, match="needs 7 anchors in 2-D, and the site has 4"):
        create_estimator(site_of(SPOTS[:4]), GROUND, "shi")
    with pytest.raises(InputError, match="one line"):
        create_estimator(site_of([(x, 0, 2) for x in range(4)]), GROUND, "ls")


@pytest.mark.parametrize("name", ["snapshot", "ls", "nls", "sukf"])
def test_finds_the_height_under_ceiling_anchors_with_an_offset_and_a_mast(name):
    spots = [(0, 0, 3), (10, 0, 3), (0, 6, 3), (10, 6, 3)]
    short = [replace(r, distance=r.distance - 2.5) for r in at_once((3, 2, 0.8), spots)]
    (pose,) = poses(name, short, site_of(spots, range_offset=-2.5), Robot("free", tags={"a": (0, 0, 0.5)}))
    assert pose.position == pytest.approx((3, 2, 0.3), abs=0.01)


@pytest.mark.parametrize("name", ["nls-subtract", "nls-select", "nls-subtract-select"])
def test_sigma_corrections_remove_a_blocked_path(name):
    readings = [replace(r, sigma=0.001) for r in at_once((3, 2, 1))]
    readings[1] = replace(readings[1], distance=readings[1].distance + 3, sigma=3.0)
    assert math.dist(poses("nls", readings)[0].position, (3, 2, 1)) > 0.3
    assert math.dist(poses(name, readings)[0].position, (3, 2, 1)) < 0.01


def test_range_filter_matches_the_matrix_form():
    t, q, r = 0.3, 2.0, 0.04
    step = np.array([[1, t, t * t / 2], [0, 1, t], [0, 0, 1]])
    noise = q * np.array(
        [[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]]
    )
    x, p, scalar = np.array([5.0, 0, 0]), np.diag([r, 4, 4]), RangeFilter(0.0, 5.0, r, q, accelerating=True)
    for index, z in enumerate([6, 5.5, 7, 7.2], 1):
        x, p = step @ x, step @ p @ step.T + noise
        assert scalar.at(index * t) == pytest.approx((x[0], p[0, 0]))
        gain = p[0] / (p[0, 0] + r)
        x, p = x + gain * (z - x[0]), p - np.outer(gain, p[0])
        scalar.update(index * t, z, r)


def test_a_batch_of_filters_with_their_own_densities_matches_single_filters():
    def final_position(start, density):
        state = UnscentedFilter(0.0, start, np.eye(2), 1.0, density)
        for step, spot in enumerate(SPOTS, 1):
            state.predict(0.2 * step)
            state.update_range(spot, math.dist(spot, (4 + 0.1 * step, 5, 0)), 0.01, math.inf)
        return state.position

    start, densities = np.array([4.0, 5.0]), np.array([0.01, 100.0])
    singles = [final_position(start, density) for density in densities]
    assert math.dist(*singles) > 1e-3
    batch = final_position(np.array([start, start]), densities[:, None, None])
    np.testing.assert_allclose(batch, singles, atol=1e-6)


def test_snapshot_finds_the_global_minimum_despite_an_outlier():
    random = np.random.default_rng(2)
    for _ in range(40):
        position = (*random.uniform(-3, 13, 2), 1.0)
        readings = at_once(position, SPOTS[:6])
        readings[0] = replace(readings[0], distance=readings[0].distance + random.uniform(2, 20))
        assert math.dist(poses("snapshot", readings)[0].position, position) < 0.15


def test_snapshot_covariance_spans_a_mirror_image():
    spots = [(0, 0, 1), (5, 0, 1), (10, 0, 1)]
    (pose,) = poses("snapshot", at_once((4, 3, 1), spots), site_of(spots))
    assert abs(pose.position[1]) == pytest.approx(3, abs=0.01)
    assert pose.covariance[1, 1] > 9


@pytest.mark.parametrize("height", [1.0, None])
def test_snapshot_solves_range_differences(height):
    first, *others = at_once((3, 8, 1))
    readings = [RangeDifference(0.0, r.anchor, first.anchor, r.distance - first.distance) for r in others]
    (pose,) = poses("snapshot", readings, robot=Robot("free", height))
    assert pose.position == pytest.approx((3, 8, 1), abs=0.001)
