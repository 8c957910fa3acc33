import argparse
import math
from dataclasses import replace

import numpy as np
import pytest
from map_poses import amcl_poses, in_map, with_poses
from PIL import Image
from reports import data_in, map_file

from indoor_loc.cli import calibrate, plan, survey
from indoor_loc.commissioning.planning.accuracy import expected_accuracy
from indoor_loc.errors import InputError
from indoor_loc.estimators.tracker.parameters import RADIOS
from indoor_loc.measurements import Range
from indoor_loc.models.floor_plan import WALL, FloorPlan
from indoor_loc.recordings.bags import writing
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import read_site, write_site
from indoor_loc.robot import Corrections, RangeCorrection, Robot
from indoor_loc.simulation.presets import LAMPS, WAREHOUSE
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Floor, Site

TABLE = "anchor,other,range\n01,02,8\n01,03,10\n01,04,6\n02,03,6\n02,04,10\n03,04,8\n"
ROBOT = Robot("wheeled", 0.0)
SQUARE = Site({str(k): Anchor((x, y, 0.0)) for k, (x, y) in enumerate([(0, 0), (10, 0), (10, 10), (0, 10)])})


def run(command, *words):
    command.add_arguments(parser := argparse.ArgumentParser())
    return command.run(parser.parse_args([str(word) for word in words]))


def at(accuracy, x, y):
    return accuracy.errors[np.abs(accuracy.ys - y).argmin(), np.abs(accuracy.xs - x).argmin()]


def test_a_recording_needs_no_site_and_its_site_is_never_replaced(tmp_path, capsys):
    write_folder(simulate(WAREHOUSE), folder := tmp_path / "drive")
    before = (folder / "site.yaml").read_bytes()
    with pytest.raises(InputError, match="is an input"):
        run(survey, folder, "--out", folder)
    assert (folder / "site.yaml").read_bytes() == before
    (folder / "site.yaml").unlink()
    assert run(survey, folder, "--out", tmp_path) == 0
    for name, anchor in read_site(tmp_path / "site.yaml").anchors.items():
        assert math.dist(anchor.position[:2], WAREHOUSE.site.anchors[name].position[:2]) < 0.2
    assert "frame: that of the known poses" in capsys.readouterr().out
    page, found = (tmp_path / "report.html").read_text(), read_site(tmp_path / "site.yaml").anchors
    assert "All 6 anchors were determined" in page
    marks = {mark["name"]: (mark["listed"], tuple(mark["place"])) for mark in data_in(page)["marks"]}
    assert marks == {name: (None, anchor.position) for name, anchor in found.items()}


@pytest.fixture(scope="module")
def drive():
    return simulate(
        replace(
            WAREHOUSE,
            ranging=replace(WAREHOUSE.ranging, rate=2.0),
            odometry=replace(WAREHOUSE.odometry, rate=5.0),
        )
    )


@pytest.fixture(scope="module")
def amcl_bag(drive, tmp_path_factory):
    bag = tmp_path_factory.mktemp("amcl") / "drive.mcap"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "EXTERNAL_POSE", "amcl_pose")
        writing.write_mcap(with_poses(drive, amcl_poses(drive.truth)), bag)
    write_robot(drive.robot, bag.with_name("robot.yaml"))
    bag.with_name("no_poses.yaml").write_text("topics: {/amcl_pose: ignore}")
    return bag


def assert_surveyed(path, place):
    anchors = read_site(path).anchors
    for name, true in WAREHOUSE.site.anchors.items():
        miss = abs(complex(*anchors[name].position[:2]) - place(true.position))
        assert miss <= min(3 * (anchors[name].sigma or 0.0), 0.5)


@pytest.mark.parametrize("options", [[], ["--truth", "/amcl_pose"]])
def test_a_bag_with_amcl_is_surveyed_in_its_map(amcl_bag, tmp_path, capsys, options):
    assert run(survey, amcl_bag, "--out", tmp_path, *options) == 0
    assert_surveyed(tmp_path / "site.yaml", in_map)
    assert "warning" not in capsys.readouterr().err


def test_a_frame_of_its_own_is_announced_and_noted_in_the_file(amcl_bag, tmp_path, capsys):
    assert run(survey, amcl_bag, "--out", tmp_path, "--mapping", amcl_bag.with_name("no_poses.yaml")) == 0
    assert "warning: This site has a frame of its own" in capsys.readouterr().err
    assert (tmp_path / "site.yaml").read_text().startswith("# This site has a frame of its own")
    assert min(anchor.sigma for anchor in read_site(tmp_path / "site.yaml").anchors.values()) > 0.02


def test_poses_in_another_frame_than_the_listed_anchors_are_never_mixed_in_silently(
    amcl_bag, tmp_path, capsys
):
    write_site(Site({name: WAREHOUSE.site.anchors[name] for name in ("022E", "5431")}), tmp_path / "two.yaml")
    words = amcl_bag, "--out", tmp_path, "--site", tmp_path / "two.yaml"
    assert run(survey, *words) == 0
    assert "external poses are left out" in capsys.readouterr().out
    assert_surveyed(tmp_path / "site.yaml", lambda position: complex(*position[:2]))
    assert run(survey, *words, "--poses", "external") == 1
    assert "warning: Most of the listed anchors" in capsys.readouterr().err


@pytest.fixture
def in_feet(drive, tmp_path):
    """A folder whose robot file corrects its ranges, with one rough anchor and one to be found."""
    readings = [
        replace(r, distance=r.distance / 0.3048) if isinstance(r, Range) else r for r in drive.readings()
    ]
    anchors = {name: replace(anchor, sigma=0.3) for name, anchor in drive.site.anchors.items()}
    site = Site(
        anchors, unplaced={"DCAE": replace(anchors.pop("DCAE"), position=(0.0, 0.0, 0.0), sigma=None)}
    )
    robot = replace(drive.robot, corrections=Corrections(ranges=RangeCorrection(scale=0.3048)))
    write_folder(replace(drive, site=site, robot=robot, readings=lambda: iter(readings)), tmp_path / "drive")
    return tmp_path / "drive"


def test_a_survey_applies_the_robot_files_corrections(in_feet, tmp_path):
    assert run(survey, in_feet, "--out", tmp_path) == 0
    assert_surveyed(tmp_path / "site.yaml", lambda position: complex(*position[:2]))
    assert not read_site(tmp_path / "site.yaml").unplaced


def test_calibrate_keeps_sigmas_and_anchors_to_be_found(in_feet, tmp_path, capsys):
    assert run(calibrate, in_feet, "--out", tmp_path) == 0
    site = read_site(tmp_path / "site.yaml")
    assert site.unplaced == read_site(in_feet / "site.yaml").unplaced != {}
    assert all(anchor.sigma == 0.3 and abs(anchor.range_offset) < 0.4 for anchor in site.anchors.values())
    assert "DCAE: it has no position" in capsys.readouterr().err


def test_plan_names_the_anchors_that_it_cannot_use(tmp_path, capsys):
    unplaced = {"far": Anchor((0.0, 0.0, 0.0))}
    write_site(replace(SQUARE, unplaced=unplaced), tmp_path / "site.yaml")
    assert run(plan, tmp_path / "site.yaml", "--out", tmp_path) == 0
    assert "for want of a position: far" in capsys.readouterr().out
    with pytest.raises(InputError, match="no anchors with a position"):
        expected_accuracy(Site(unplaced=unplaced), ROBOT, None, 40.0)


def test_a_table_keeps_its_ids_and_reports_what_it_cannot_place(tmp_path, capsys):
    (table := tmp_path / "pairs.csv").write_text(TABLE + "04,05,3\n01,05,-1\n")
    assert run(survey, table, "--out", tmp_path, "--height", "2.5") == 1
    anchors = read_site(tmp_path / "site.yaml").anchors
    assert list(anchors) == ["01", "02", "03", "04"]
    assert anchors["03"].position == pytest.approx((8, 6, 2.5), abs=0.01)
    complaints = capsys.readouterr().err
    assert "not determined: 05" in complaints
    assert "line 9" in complaints


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE, [], "--height"),
        (TABLE, ["--height", "9=2"], "names '9'"),
        (TABLE, ["--height", "2", "--frame", "01", "01"], "different anchors"),
        (TABLE, ["--truth", "/amcl_pose"], "apply to a recording"),
        (TABLE + "01,01,4\n", ["--height", "2"], "line 8"),
        ("anchor,other,range\na,b,8000\n", ["--height", "2"], "metres"),
        ("anchor,other,range\n", [], "no ranges"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, text, options, message):
    (table := tmp_path / "pairs.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run(survey, table, "--out", tmp_path, *options)
    assert list(tmp_path.iterdir()) == [table]


def test_the_middle_of_a_square_is_as_good_as_one_range():
    errors = RADIOS["uwb"]
    clear = math.hypot(errors.min_noise, errors.multipath.sigma, errors.anchor_bias.sigma)
    accuracy = expected_accuracy(SQUARE, ROBOT, None, 40.0)
    assert clear < at(accuracy, 5, 5) < 1.15 * clear
    assert not accuracy.mirrored.any()
    assert at(expected_accuracy(SQUARE, ROBOT, None, 6.0), 5, 5) == math.inf


def test_anchors_in_line_leave_a_mirror_image():
    corridor = Site({str(x): Anchor((x, x, 2.0)) for x in (0, 5, 10)})
    accuracy = expected_accuracy(corridor, ROBOT, None, 40.0)
    assert np.array_equal(accuracy.mirrored, np.isfinite(accuracy.errors))
    assert accuracy.mirrored.mean() > 0.5


def test_walls_weaken_ranges_and_stop_light():
    cells = np.zeros((100, 100), dtype=np.int8)
    cells[:, 64:68] = WALL
    floor = FloorPlan(cells, 0.1)
    walled, unwalled = (expected_accuracy(SQUARE, ROBOT, walls, 40.0) for walls in (floor, None))
    assert at(walled, 7.2, 5) > 1.2 * at(unwalled, 7.2, 5)
    assert math.isnan(at(walled, 6.6, 5))
    assert at(expected_accuracy(LAMPS.site, LAMPS.robot, None, 40.0), 7.0, 2.5) < 0.5
    assert at(expected_accuracy(LAMPS.site, LAMPS.robot, floor, 40.0), 7.0, 2.5) == math.inf


def test_plan_draws_over_the_floor_plan(tmp_path, capsys):
    pixels = np.full((60, 110), 254, dtype=np.uint8)
    pixels[:40, 70] = 0
    Image.fromarray(pixels).save(tmp_path / "map.pgm")
    (tmp_path / "map.yaml").write_text("image: map.pgm\nresolution: 0.2\norigin: [-1, 0, 0]\n")
    anchors = {**WAREHOUSE.site.anchors, r"$\x$": Anchor((5.0, 5.0, 3.0))}
    write_site(replace(LAMPS.site, anchors=anchors, map=tmp_path / "map.yaml"), tmp_path / "site.yaml")
    assert run(plan, tmp_path / "site.yaml", "--out", tmp_path) == 0
    assert "a fix on 100% of the floor" in capsys.readouterr().out
    with Image.open(tmp_path / "accuracy.png") as picture:
        colours = np.asarray(picture.convert("RGB"), dtype=int)
    assert np.mean(np.ptp(colours, axis=2) > 40) > 0.4
    assert 0.005 < np.mean(colours.max(2) < 50) < 0.05, "one thin wall, markers and text"


def test_plan_takes_each_floor_with_its_own_anchors_and_walls(tmp_path, capsys, monkeypatch):
    drawn, draw = [], plan.draw
    monkeypatch.setattr(plan, "draw", lambda storeys: drawn.extend(storeys) or draw(storeys))
    anchors = {name: replace(anchor, floor=0) for name, anchor in SQUARE.anchors.items()}
    anchors |= {f"up{x}": Anchor((x, 0, 6.5), floor=1) for x in (0, 5, 10)}
    upstairs = Floor(4.0, r"$\x$", map_file(tmp_path / "map.yaml", np.full((3, 12), 254), 1, (-1, 0, 0)))
    write_site(Site(anchors, floors={0: Floor(0.0), 1: upstairs, 2: Floor(8.0)}), tmp_path / "site.yaml")
    assert run(plan, tmp_path / "site.yaml", "--out", tmp_path) == 0
    alone = expected_accuracy(SQUARE, plan.USUAL_ROBOT, None, 40.0)
    np.testing.assert_array_equal(drawn[0].accuracy.errors, alone.errors)
    assert [anchor.position[2] for anchor in drawn[1].site.anchors.values()] == [2.5] * 3
    assert [storey.walls is None for storey in drawn] == [True, False]
    printed = capsys.readouterr().out
    assert r"floor $\x$: a mirror image" in printed
    assert "floor 0: a mirror image" not in printed
    assert "no anchors and no luminaires: 2" in printed


def test_a_good_layout_is_drawn_in_many_colours(tmp_path):
    write_site(WAREHOUSE.site, tmp_path / "site.yaml")
    assert run(plan, tmp_path / "site.yaml", "--out", tmp_path) == 0
    with Image.open(tmp_path / "accuracy.png") as picture:
        pixels = np.asarray(picture.convert("RGB"), dtype=int)[: picture.height // 2].reshape(-1, 3)
    _, counts = np.unique(pixels[np.ptp(pixels, axis=1) > 40] @ (1, 256, 65536), return_counts=True)
    assert np.sum(counts > 0.02 * counts.sum()) >= 4


@pytest.mark.parametrize(
    ("heights", "robot", "causes"),
    [
        ((1.3, 1.3, 1.3, 1.3), "platform: free", ["times the horizontal", "in one plane"]),
        ((6, 6, 6, 6), None, ["in one plane"]),
        ((0.2, 6, 0.2, 6), "platform: free", []),
        ((1.3, 1.3, 1.3, 1.3), "{platform: wheeled, height: 1}", []),
    ],
)
def test_plan_warns_of_an_ill_determined_height(tmp_path, capsys, monkeypatch, heights, robot, causes):
    monkeypatch.setattr(plan, "draw", lambda *_: b"")
    corners = zip((0, 10, 10, 0), (0, 0, 10, 10), heights, strict=True)
    write_site(Site({f"A{k}": Anchor(corner) for k, corner in enumerate(corners)}), tmp_path / "site.yaml")
    (tmp_path / "robot.yaml").write_text(robot or "")
    options = ["--robot", tmp_path / "robot.yaml"] if robot else []
    assert run(plan, tmp_path / "site.yaml", "--out", tmp_path, *options) == 0
    warning = capsys.readouterr().err
    assert [cause for cause in ("times the horizontal", "in one plane") if cause in warning] == causes
    assert ("height is ill determined" in warning) == bool(causes)


def test_bearings_fix_a_place_in_front_of_their_anchors_only():
    site = Site({"a": Anchor((0, 0, 2), "ble"), "b": Anchor((0, 6, 2), "ble")})
    accuracy = expected_accuracy(site, ROBOT, None, 40.0)
    assert 0.5 < at(accuracy, 0.9, 3) < 3
    assert at(accuracy, -0.9, 3) == math.inf
    assert not accuracy.mirrored.any()
