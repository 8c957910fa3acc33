from dataclasses import replace

import numpy as np
import pytest
from radio_world import fresh_scans, survey

from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.estimators.method import Setup
from indoor_loc.estimators.particles.estimator import ParticleEstimator
from indoor_loc.estimators.particles.floors import FloorFilters
from indoor_loc.measurements import OnFloor, PoseHint, Rssi, Step
from indoor_loc.models.floor_plan import FREE, WALL, FloorPlan
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Floor, Site

WALKER = Robot("pedestrian", 1.0)
FLOORS = Site(floors={0: Floor(), 1: Floor()})


def plan(left, right):
    """30 x 20 m, with one wall right across."""
    cells = np.full((200, 300), FREE, np.int8)
    cells[:, round(10 * left) : round(10 * right)] = WALL
    return FloorPlan(cells, 0.1)


def estimator(site=FLOORS, shared=None, **own):
    setup = Setup(site, WALKER, 2.0, shared, {int(name[-1]): walls for name, walls in own.items()})
    return ParticleEstimator(site, WALKER, 2.0, FloorFilters(setup, 400))


def eastwards(steps, began=0.0):
    return [PoseHint(began, 5, 10, 0, 0.2, 0.03), *(Step(began + k / 2, 0.7, 0.0) for k in range(steps))]


def last_x(particles, readings):
    return list(replay(particles, sorted(readings, key=lambda r: r.stamp)))[-1].position[0]


@pytest.mark.parametrize(("floor", "stopped"), [(0, True), (1, False), (7, True)])
def test_a_floor_has_its_own_walls_or_else_the_shared_ones(floor, stopped):
    particles = estimator(shared=plan(9, 10), floor1=plan(28, 29))
    assert (last_x(particles, [*eastwards(10), OnFloor(1.0, floor)]) < 9) == stopped


def test_particles_that_the_next_floor_puts_in_a_wall_keep_the_track():
    particles, upstairs = estimator(floor1=plan(6, 9)), plan(6, 9)
    poses = list(replay(particles, sorted([*eastwards(16), OnFloor(2.6, 1)], key=lambda r: r.stamp)))
    assert all(upstairs.at(pose.position[None, :2]) != WALL for pose in poses if pose.stamp > 2.6)
    assert poses[-1].position[:2] == pytest.approx((16, 10), abs=1.5)
    assert poses[-1].yaw == pytest.approx(0, abs=0.2)


def test_a_late_change_of_floor_is_rewound():
    readings, late = eastwards(10), estimator(floor1=plan(9, 10))
    for reading in readings:
        late.add(reading)
    late.poses_until(2.9)
    late.add(OnFloor(2.2, 1))
    expected = last_x(estimator(floor1=plan(9, 10)), [*readings, OnFloor(2.2, 1)])
    assert late.poses_until(4.5)[-1].position[0] == expected < 9


def test_the_floor_outlasts_a_silence():
    assert last_x(estimator(floor1=plan(9, 10)), [OnFloor(0.0, 1), *eastwards(10, began=400.0)]) < 9


def test_scans_count_only_on_the_floor_that_has_a_radio_map():
    site = replace(FLOORS, floors={0: Floor(), 1: Floor(radio_map=calibrate([survey(0)]).site.radio_map)})
    scans, places = fresh_scans()
    heard = [Rssi(t, name, level) for t in range(1, 9) for name, level in scans[0].levels.items()]
    assert not list(replay(estimator(site), [OnFloor(0.0, 0), *heard]))
    poses = list(replay(estimator(site), [OnFloor(0.0, 1), *heard]))
    assert np.linalg.norm(poses[-1].position[:2] - places[0]) < 5
