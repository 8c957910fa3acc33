"""From a simulated survey to poses and a report, as a user would."""

import contextlib
import io
from dataclasses import replace

import numpy as np
import pytest
from reports import data_in

from indoor_loc.cli.main import main
from indoor_loc.errors import InputError
from indoor_loc.evaluation.scores import score
from indoor_loc.measurements import PoseHint, Step
from indoor_loc.methods import create_estimator, find_method
from indoor_loc.models.floor_plan import WALL
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.open import open_recording
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.office import OFFICE, OFFICE_SURVEY
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Site


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([str(word) for word in words]) == 0
    return printed.getvalue()


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    for name, scenario, duration in ("survey", OFFICE_SURVEY, 200.0), ("walk", OFFICE, 40.0):
        (folder / name).mkdir()
        write_folder(simulate(replace(scenario, duration=duration), folder / name), folder / name)
    command("calibrate", folder / "survey", "--out", folder / "site")
    return folder


@pytest.fixture(scope="module")
def walk(office):
    return open_recording(office / "walk", office / "site/site.yaml")


def test_auto_takes_particles_only_for_a_pedestrian_with_a_map(tmp_path):
    mapped, walker = Site(map=tmp_path / "map.yaml"), Robot("pedestrian")
    cases = (mapped, walker), (Site(), walker), (mapped, Robot("wheeled"))
    assert [find_method("auto", *case).name for case in cases] == ["particles", "tracker", "walled-tracker"]
    assert find_method("tracker", mapped, walker).name == "tracker"
    with pytest.raises(InputError, match=r"map\.yaml"):
        create_estimator(mapped, walker)
    with pytest.raises(InputError, match="radio map"):
        create_estimator(Site(), walker, "nn-particles")


def test_replay_names_its_choice_and_draws_the_plan(office):
    printed = command("replay", office / "walk", "--site", office / "site/site.yaml", "--out", office / "out")
    page = (office / "out/report.html").read_text()
    assert "poses from particles" in printed
    storeys = data_in(page)["storeys"]
    assert storeys["images"][0]["source"].startswith("data:image/png")
    assert len(storeys["floors"][0]["surveyed"]["x"]) > 50


def test_a_missing_map_does_not_cost_another_method_its_report(office):
    (office / "site/broken.yaml").write_text("map: gone.yaml\nradio_map: radio_map.npz\n")
    site = office / "site/broken.yaml"
    command("replay", office / "walk", "--site", site, "--out", office / "bare", "--method", "snapshot")
    assert "The floor plan is not drawn" in (office / "bare/report.html").read_text()


@pytest.mark.parametrize(("method", "limit"), [("particles", 2.0), ("nn-particles", 4.0)])
def test_a_walker_is_found_from_signal_strength_and_stays_out_of_walls(walk, method, limit):
    poses = list(replay(create_estimator(walk.site, walk.robot, method), walk.readings()))
    assert score(poses, walk.truth, 15.0).rmse < limit
    assert (read_floor_plan(walk.site.map).at(np.array([pose.position[:2] for pose in poses])) != WALL).all()


def test_the_published_filter_stays_behind_a_wall_across_its_route(walk):
    estimator = create_estimator(walk.site, walk.robot, "nn-particles")
    readings = [PoseHint(0.0, 10, 1, 0, 0, 0), *(Step(k / 2, 0.7, np.pi / 2, True) for k in range(1, 12))]
    assert 2 < list(replay(estimator, readings))[-1].position[1] < 3
    assert estimator.particles()[:, 1].max() < 3


def test_the_tracker_follows_steps_and_scans_without_the_plan(walk):
    tracker = create_estimator(walk.site, walk.robot, "tracker")
    scores = score(replay(tracker, walk.readings()), walk.truth, 10.0)
    assert scores.rmse < 3.0
    assert scores.coverage > 0.85
    assert not tracker.status().dropped
