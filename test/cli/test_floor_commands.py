import csv
from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.cli.main import main
from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.errors import InputError
from indoor_loc.measurements import Pressure
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.site_file import read_site, write_site
from indoor_loc.simulation.office import STAIRS
from indoor_loc.simulation.presets import LIFT
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Site

SITE = LIFT.site


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """Half a lap of floor 0, and a lap of floor 1."""
    ranging = replace(LIFT.ranging, rate=2.0, blockage=None)
    sensors = {"odometry": replace(LIFT.odometry, rate=10.0), "barometer": replace(LIFT.barometer, rate=2.0)}
    recording = simulate(replace(LIFT, duration=100.0, imu=None, ranging=ranging, **sensors))
    write_folder(recording, folder := tmp_path_factory.mktemp("drive"))
    return folder


def run(command, drive, site, tmp_path, *options):
    write_site(site, tmp_path / "listed.yaml")
    return main(
        [command, str(drive), "--site", str(tmp_path / "listed.yaml"), "--out", str(tmp_path), *options]
    )


def error_of(name, site):
    assert site.anchors[name].floor == SITE.anchors[name].floor
    return np.abs(np.subtract(site.anchors[name].position, SITE.anchors[name].position))


def test_replay_writes_the_name_of_the_floor(drive, tmp_path):
    site = replace(SITE, floors={**SITE.floors, 1: replace(SITE.floors[1], name="Stores, upper")})
    assert run("replay", drive, site, tmp_path, "--no-report", "--rate", "1") == 0
    with open(tmp_path / "poses.csv") as file:
        floors = [row["floor"] for row in csv.DictReader(file)]
    assert (set(floors[:24]), set(floors[30:])) == ({"0"}, {"Stores, upper"})


def test_check_mends_anchors_that_are_swapped_upstairs(drive, tmp_path, capsys):
    anchors = {**SITE.anchors, "1-022E": SITE.anchors["1-5431"], "1-5431": SITE.anchors["1-022E"]}
    del anchors["2-DCAE"]
    assert run("check", drive, replace(SITE, anchors=anchors), tmp_path) == 1
    mended = read_site(tmp_path / "site.yaml")
    assert max(error_of(name, mended).max() for name in anchors) < 0.1
    assert "not in the site file, and so left out: '2-DCAE'" in "".join(capsys.readouterr())


def test_survey_places_an_anchor_on_its_floor(drive, tmp_path):
    anchors = dict(SITE.anchors)
    site = replace(SITE, anchors=anchors, unplaced={"1-9280": anchors.pop("1-9280")})
    assert run("survey", drive, site, tmp_path, "--height", "1-9280=3") == 0
    found = read_site(tmp_path / "site.yaml")
    assert max(error_of(name, found).max() for name in SITE.anchors) < 0.15


def test_calibrate_measures_offsets_on_each_anchors_own_floor(drive, tmp_path):
    assert run("calibrate", drive, SITE, tmp_path) == 0
    anchors = read_site(tmp_path / "site.yaml").anchors
    offsets = [anchor.range_offset for anchor in anchors.values() if anchor.floor < 2]
    assert offsets == pytest.approx([0.2] * 12, abs=0.06)
    assert {anchor.range_offset for anchor in anchors.values() if anchor.floor == 2} == {None}


def test_calibrate_does_not_mix_floors_in_silence():
    survey = simulate(replace(STAIRS, imu=None, duration=60.0))
    unnamed = replace(survey, truth=replace(survey.truth, floors=None))
    assert calibrate([unnamed], "knn").site.radio_map.floors == [0, 1]
    flat = replace(unnamed.truth, positions=unnamed.truth.positions[:, :2])
    with pytest.raises(InputError, match="needs a `floor` column"):
        calibrate([replace(unnamed, truth=flat)], "knn")
    by_height = replace(unnamed, site=Site(), kinds=survey.kinds - {Pressure})
    for mixed in by_height, replace(unnamed, site=Site(), truth=flat):
        assert "the radio map mixes them" in calibrate([mixed], "knn").summary[-1]
    assert "mixes" not in calibrate([replace(survey, site=Site())], "knn").summary[-1]
