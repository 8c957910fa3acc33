import io
import json
import re
import sys
from dataclasses import replace
from functools import partial

import pytest
import tqdm
from installations import HALL, PLACES, correct, furthest, places_in
from reports import data_in

from indoor_loc.cli.main import main
from indoor_loc.commissioning import check
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.robot_file import read_robot, write_robot
from indoor_loc.recordings.site_file import read_site, write_site
from indoor_loc.robot import Corrections, ImuCorrection, OdometryCorrection, RangeCorrection
from indoor_loc.simulation.simulate import simulate


@pytest.fixture
def drive(tmp_path):
    write_folder(simulate(replace(HALL, duration=30.0)), tmp_path / "drive")
    return tmp_path / "drive"


def run(command, drive, *options):
    out = drive.with_name(command)
    status = main([command, str(drive), "--out", str(out), *map(str, options)])
    return status, json.loads((out / "findings.json").read_text()), out


def test_a_correct_site_gives_an_empty_list_and_the_same_files(drive, capsys):
    status, findings, out = run("check", drive)
    assert (status, findings) == (0, [])
    assert (read_site(out / "site.yaml"), read_robot(out / "robot.yaml")) == (HALL.site, HALL.robot)
    printed = capsys.readouterr()
    assert ("No mistake was found" in printed.out, printed.err) == (True, "")


def test_a_terminal_is_shown_the_progress(drive, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(tqdm, "tqdm", partial(tqdm.tqdm, mininterval=0, miniters=0))
    monkeypatch.setattr(check, "STRETCH", 20.0)
    run("check", drive)
    assert re.findall(r"(\d+) of 30 s", terminal.getvalue()) == ["0", "20", "30"]


def test_a_swap_is_told_everywhere_and_mended_in_new_files(drive, capsys):
    write_site(correct().exchanged("AB").site, drive / "site.yaml")
    listed = (drive / "site.yaml").read_bytes()
    for command, expected in ("check", 1), ("replay", 0):
        status, (finding,), out = run(command, drive)
        assert (status, finding["part"], finding["anchors"]) == (expected, "site", ["A", "B"])
        page, printed = (out / "report.html").read_text(), capsys.readouterr().out
        assert page.index(finding["message"]) < page.index('id="plots"')
        mark = next(mark for mark in data_in(page)["marks"] if mark["name"] == "A")
        assert (mark["listed"], mark["place"], mark["atFault"]) == ([13, -0.4, 2.4], [0.3, 0.2, 2.8], True)
        assert printed.count("look exchanged") == 1
        assert ("A position: [13.0, -0.4, 2.4] -> [0.3, 0.2, 2.8]" in printed) == (command == "check")
    assert (drive / "site.yaml").read_bytes() == listed
    mended = drive.with_name("check").rename(drive.with_name("mended"))
    assert run("check", drive, "--site", mended / "site.yaml")[:2] == (0, [])
    assert main(["check", str(drive), "--out", str(drive)]) == 2


def test_a_site_in_millimetres_is_refused_by_replay_and_mended_by_check(drive):
    write_site(correct().listed(lambda p: p * 1000).site, drive / "site.yaml")
    for command, expected in ("replay", 2), ("check", 1):
        status, (finding,), out = run(command, drive)
        assert (status, finding["part"], "millimetres" in finding["message"]) == (expected, "site", True)
    assert places_in(read_site(out / "site.yaml")) == PLACES


def test_truth_places_anchors_only_when_asked_for(drive):
    write_site(correct().unplaced("ABCDE").site, drive / "site.yaml")
    assert [finding["part"] for finding in run("check", drive)[1]] == ["geometry"]
    status, _, out = run("check", drive, "--truth", drive / "truth.csv")
    assert (status, furthest(places_in(read_site(out / "site.yaml"))) < 0.3) == (0, True)


def test_survey_says_what_else_is_wrong(drive, capsys):
    write_site(correct().unplaced("E").site, drive / "site.yaml")
    write_robot(
        replace(HALL.robot, corrections=Corrections(OdometryCorrection(speed_scale=2.0))),
        drive / "robot.yaml",
    )
    main(["survey", str(drive), "--out", str(drive.with_name("surveyed"))])
    assert "FOUND (odometry)" in capsys.readouterr().out


def test_survey_shows_where_the_ranges_put_a_mislisted_anchor(drive):
    moved = replace(HALL.site.anchors["A"], position=(3.3, 0.2, 2.8))
    write_site(replace(HALL.site, anchors={**HALL.site.anchors, "A": moved}), drive / "site.yaml")
    out = drive.with_name("surveyed")
    assert main(["survey", str(drive), "--out", str(out)]) == 1
    (mark,) = (mark for mark in data_in((out / "report.html").read_text())["marks"] if mark["atFault"])
    assert (mark["listed"], mark["place"][:2]) == ([3.3, 0.2, 2.8], pytest.approx([0.3, 0.2], abs=0.3))


def test_corrections_survive_the_robot_file(tmp_path):
    corrections = Corrections(
        OdometryCorrection(0.5, -1.0, 0.1, False),
        ImuCorrection((3.14, 0.0, 1.57), 9.81, -1.0),
        RangeCorrection(0.3, 0.2),
        (1.0, 2.0, 0.3),
    )
    write_robot(robot := replace(HALL.robot, corrections=corrections), tmp_path / "robot.yaml")
    assert read_robot(tmp_path / "robot.yaml") == robot
