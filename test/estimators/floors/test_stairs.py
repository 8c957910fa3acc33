from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from test_lifts import followed, truth_at, visited

from indoor_loc.commissioning.calibration.radio_map import fit_signals
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.methods import create_estimator, find_method
from indoor_loc.replay import replay
from indoor_loc.simulation.office import STAIRS, STAIRS_SURVEY
from indoor_loc.simulation.simulate import simulate
from indoor_loc.simulation.storeys import Barometer
from indoor_loc.site import Floor, Site

CLIMB = replace(STAIRS, imu=None, duration=130.0, barometer=Barometer(rate=2.0))
"""Up from floor 0 at about 16 s, and from floor 1 at 83 s."""


@cache
def radio_map(*floors, named=True):
    surveys = []
    for floor in floors:
        route = replace(STAIRS_SURVEY.route, elevations=(STAIRS.site.floors[floor].elevation,) * 2)
        survey = simulate(replace(STAIRS_SURVEY, route=replace(route, lift=(99, 99)), duration=160.0))
        surveys.append(survey if named else replace(survey, truth=replace(survey.truth, floors=None)))
    return fit_signals(Site(), surveys, "knn").site.radio_map


def each_its_own():
    floors = STAIRS.site.floors
    return Site(floors={n: replace(own, radio_map=radio_map(n, named=False)) for n, own in floors.items()})


@pytest.mark.parametrize(
    "site",
    [
        pytest.param(lambda: Site(radio_map=radio_map(0, 1, 2)), id="no elevations"),
        pytest.param(lambda: Site(radio_map=radio_map(0, 2)), id="the middle unsurveyed"),
        pytest.param(lambda: Site(radio_map=radio_map(0, 1)), id="the top unsurveyed"),
        pytest.param(each_its_own, id="a map for each"),
    ],
)
def test_a_walker_is_followed_up_the_stairs(site):
    recording = replace(simulate(CLIMB), site=site())
    _, poses = followed(recording)
    poses = [pose for pose in poses if pose.stamp > 3]
    assert visited([pose.floor for pose in poses]) == [0, 1, 2]
    assert np.mean([pose.floor for pose in poses] == truth_at(poses, recording.truth)[1]) > 0.9


def test_without_a_barometer_scans_tell_the_floor():
    recording = replace(simulate(replace(CLIMB, barometer=None)), site=Site(radio_map=radio_map(0, 1, 2)))
    assert visited([pose.floor for pose in followed(recording)[1] if pose.stamp > 3]) == [0, 1, 2]


@pytest.mark.parametrize("method", ["auto", "tracker", "snapshot"])
def test_every_default_method_gives_the_floor(method, tmp_path):
    recording, site = simulate(replace(STAIRS, duration=36.0)), each_its_own()
    plan = STAIRS.walls.write_map(tmp_path)
    site = replace(site, yaw=0.0, floors={n: replace(own, map=plan) for n, own in site.floors.items()})
    assert find_method("auto", site, recording.robot).name == "particles"
    poses = list(replay(create_estimator(site, recording.robot, method, 2), recording.readings()))
    assert visited([pose.floor for pose in poses]) == [0, 1]
    errors = ([pose.position for pose in poses] - truth_at(poses, recording.truth)[0])[-3:]
    assert np.abs(errors[:, :2]).mean() < 2.5
    assert np.abs(errors[:, 2]).max() < 0.3


def test_floors_that_are_not_listed_are_spaced_as_those_that_are():
    levels = Levels(Site(floors={-1: Floor(-4.0), 1: Floor(0.0), 3: Floor(8.0)}))
    assert [levels.nearest(height) for height in (-8.2, -2.1, -1.9, 4.3, 12.0)] == [-2, -1, 1, 2, 4]
    assert [levels.height(floor) for floor in (-2, 2, 4)] == [-8.0, 4.0, 12.0]
    assert (levels.beside(1, -0.1), levels.beside(3, 0.1), levels.beside(1, 0.0)) == (-1, 4, 1)
