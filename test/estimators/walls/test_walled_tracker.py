from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from radio_world import survey

from benchmarks.walled_sites import LAYOUTS, scenario
from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.errors import InputError
from indoor_loc.estimators.method import Setup
from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.estimators.walls.catalogue import METHODS
from indoor_loc.estimators.walls.walled_tracker import WalledTracker
from indoor_loc.evaluation.scores import score
from indoor_loc.measurements import Odometry, OnFloor, PoseHint, Range, Step
from indoor_loc.methods import create_estimator, find_method
from indoor_loc.models.floor_plan import WALL, FloorPlan
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Floor, Site

WALKER, AGV = Robot("pedestrian", 1.0), Robot("wheeled", 1.0)
CORNERS = Site({str(n): Anchor((x, y, 1)) for n, (x, y) in enumerate([(0, 0), (30, 0), (30, 20), (0, 20)])})
IN_LINE = Site({str(x): Anchor((x, 10, 1)) for x in (0, 10, 20, 30)})
PARTITIONS = [(x, x, 0, 20) for x in (7, 11, 15, 19)]


def plan(*walls):
    """30 x 20 m, with walls 0.2 m thick given as (left, right, bottom, top)."""
    cells = np.pad(np.zeros((198, 298), np.int8), 1, constant_values=WALL)
    for left, right, bottom, top in walls:
        cells[round(10 * bottom) : round(10 * top) + 2, round(10 * left) : round(10 * right) + 2] = WALL
    return FloorPlan(cells, 0.1)


def eastwards(site, robot, start, seconds=15, veer=0.0):
    """At 1.4 m/s, with ranges 0.3 m too long, and dead reckoning that veers by so much a second."""
    readings = []
    for t in (np.arange(10 * seconds + 1) / 10).tolist():
        if robot is AGV:
            readings.append(Odometry(t, 1.4, veer))
        elif t % 0.5 == 0:
            readings.append(Step(t, 0.7 * (t > 0), veer * t))
        if t % 0.5 == 0:
            readings += [
                Range(t, name, abs(start + 1.4 * t - complex(*anchor.position[:2])) + 0.3)
                for name, anchor in site.anchors.items()
            ]
    return readings


def walled(walls, site=CORNERS, robot=AGV):
    return WalledTracker(Setup(site, robot, 2.0, walls))


def miss(pose, start):
    return abs(complex(*pose.position[:2]) - start - 1.4 * pose.stamp)


def table(poses):
    return [(pose.stamp, *pose.position, *pose.covariance.ravel()) for pose in poses]


@pytest.mark.parametrize("side", [1, -1])
def test_partitions_rule_out_the_mirror_image(side):
    start, (low, high) = complex(3, 10 + 2 * side), sorted((10, 10 - 10 * side))
    tracker = walled(plan(*[(x, x, low, high) for x in (7, 11, 15)]), IN_LINE)
    last = list(replay(tracker, eastwards(IN_LINE, AGV, start, 12)))[-1]
    assert miss(last, start) < 0.4
    assert last.covariance[1, 1] < 0.7**2
    assert not tracker.status().notices


def test_the_walls_choice_of_side_outlasts_a_tracker_that_is_sure_of_the_other(tmp_path):
    run = simulate(scenario(LAYOUTS["two"], False, 10, 92.0), tmp_path)
    tracker = WalledTracker(Setup(run.site, run.robot, 2.0, read_floor_plan(run.site.map)))
    assert score(replay(tracker, run.readings()), run.truth, 30.0).worst < 1


@pytest.mark.parametrize("robot", [WALKER, AGV], ids=["walker", "AGV"])
def test_a_corridor_holds_dead_reckoning_that_veers(robot):
    readings = [PoseHint(0.0, 2, 1, 0.1, 0.2, 0.2), *eastwards(Site(), robot, 2 + 1j, veer=0.008)]
    within = list(replay(walled(plan((0, 30, 2, 2)), Site(), robot), readings))[-1]
    without = list(replay(Tracker(Site(), robot, 2.0), readings))[-1]
    assert abs(within.position[1] - 1) < 0.7 < 3 < abs(without.position[1] - 1)
    assert within.covariance[1, 1] < 0.1 * without.covariance[1, 1]


def test_dead_reckoning_gets_through_a_door_that_is_drawn_shut():
    readings = [PoseHint(0.0, 3, 10, 0.0, 0.3, 0.05), *eastwards(Site(), WALKER, 3 + 10j, 10)]
    tracker = walled(plan(PARTITIONS[0]), Site(), WALKER)
    assert miss(list(replay(tracker, readings))[-1], 3 + 10j) < 3
    assert not tracker.status().notices


@pytest.mark.parametrize("walls", [PARTITIONS, []], ids=["wrong", "right"])
def test_a_plan_moves_no_sure_pose_and_a_wrong_one_is_named(walls):
    readings, tracker, blind = (
        eastwards(CORNERS, AGV, 3 + 5j),
        walled(plan(*walls)),
        Tracker(CORNERS, AGV, 2.0),
    )
    assert table(replay(tracker, readings))[6:] == table(replay(blind, readings))[6:]
    assert tracker.status().memory == blind.status().memory
    assert ["floor plan is ignored" in notice for notice in tracker.status().notices] == [True] * bool(walls)


def test_a_wrong_plan_lets_go_of_a_vague_pose():
    site = Site({name: replace(anchor, radio="wifi") for name, anchor in CORNERS.anchors.items()})
    readings, tracker = eastwards(site, WALKER, 3 + 5j), walled(plan(*PARTITIONS), site, WALKER)
    assert table(replay(tracker, readings))[-1] == table(replay(Tracker(site, WALKER, 2.0), readings))[-1]
    assert "floor plan is ignored" in tracker.status().notices[0]


def test_late_readings_are_rewound():
    corridor = plan((0, 30, 2, 2))
    readings = [PoseHint(0.0, 2, 1, 0.1, 0.2, 0.2), *eastwards(Site(), WALKER, 2 + 1j, 6)]
    late, prompt = walled(corridor, Site(), WALKER), walled(corridor, Site(), WALKER)
    for reading in readings:
        late.poses_until(reading.stamp + 0.6 * (reading.stamp > 1))
        late.add(reading)
        prompt.add(reading)
    assert table(late.poses_until(7.0))[-1] == table(prompt.poses_until(7.0))[-1]


@pytest.fixture(scope="module")
def radio_map():
    return calibrate([survey(0, 30)]).site.radio_map


@pytest.mark.parametrize("scanning", [False, True])
@pytest.mark.parametrize("floor", [0, 1])
def test_each_floor_has_its_own_walls(floor, scanning, radio_map):
    site = Site(radio_map=radio_map if scanning else None, floors={0: Floor(), 1: Floor()})
    tracker = METHODS[0].create(Setup(site, WALKER, 2.0, None, {1: plan((0, 30, 2, 2))}))
    hint, *steps = PoseHint(0.0, 2, 1, 0.15, 0.2, 0.2), *eastwards(Site(), WALKER, 2 + 1j, 10)
    last = list(replay(tracker, [hint, *steps[:2], OnFloor(0.7, floor), *steps[2:]]))[-1]
    assert (last.position[1] < 2) == bool(floor)
    assert not tracker.status().dropped


def test_auto_goes_by_the_plan_and_what_there_is_to_range_to(radio_map):
    def chosen(site, robot=WALKER):
        return find_method("auto", replace(site, map=Path("map.yaml")), robot).name

    beacons = Site({name: Anchor((0, 0, 0)) for name in radio_map.transmitters}, radio_map=radio_map)
    assert chosen(CORNERS) == chosen(replace(CORNERS, radio_map=radio_map)) == "walled-tracker"
    assert chosen(Site({"a": Anchor((0, 0, 0), "wifi")})) == chosen(beacons, AGV) == "walled-tracker"
    assert chosen(Site()) == chosen(beacons) == "particles"
    assert chosen(CORNERS, Robot("free")) == find_method("auto", CORNERS, AGV).name == "tracker"
    with pytest.raises(InputError, match="needs a map"):
        create_estimator(CORNERS, AGV, "walled-tracker")
