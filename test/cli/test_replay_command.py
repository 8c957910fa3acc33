import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from reports import data_in
from straight_walk import PLACES, command, pose, walk

from indoor_loc.evaluation.scores import score
from indoor_loc.measurements import Range
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.poses import written
from indoor_loc.recordings.recording import Truth
from indoor_loc.replay import replay
from indoor_loc.site import Anchor, Site


def test_poses_are_asked_for_only_once_their_readings_are_in():
    stamps = [0.0, 0.0, 0.6, 0.6, 0.6, 0.7, 9.0, 9.0]
    added, asked = [], []

    class Listener:
        add = added.append

        def poses_until(self, stamp):
            assert len(added) == sum(t <= stamp for t in stamps)
            asked.append(stamp)
            return []

    list(replay(Listener(), (Range(t, "a", 1.0) for t in stamps)))
    assert asked == [0.0, 0.6, pytest.approx(9.0 + 8.3, abs=0.01)]


def test_a_shorter_recording_without_truth_gives_the_same_early_poses(tmp_path):
    assert command(walk(), tmp_path / "a", "--no-report") == 0
    assert command(replace(walk(2.7), truth=None), tmp_path / "b", "--no-report") == 0
    whole, early = ((tmp_path / name / "out/poses.csv").read_text() for name in "ab")
    assert whole.startswith(early)
    assert early.splitlines()[-1].startswith("2.75,")


@pytest.mark.parametrize("with_truth", [True, False])
def test_the_report_is_offline_and_keeps_ids_as_text(tmp_path, capsys, with_truth):
    assert command(walk() if with_truth else replace(walk(), truth=None), tmp_path, "--rate", "5") == 0
    page = (tmp_path / "out/report.html").read_text()
    assert "<button>&lt;b&gt;</button>" in page
    assert {mark["name"] for mark in data_in(page)["marks"]} == PLACES.keys()
    assert not any(sign in page for sign in (" src=", 'href="http', "<button><b>"))
    assert bool(data_in(page)["errors"]) == ("RMSE" in capsys.readouterr().out) == with_truth
    np.testing.assert_allclose(np.diff(np.loadtxt(tmp_path / "out/trajectory.tum")[:, 0]), 0.2)


def test_no_report_imports_no_plotting(tmp_path):
    write_folder(walk(1.0), tmp_path)
    unwanted = {"matplotlib", "plotly", "indoor_loc.evaluation.report"}
    code = f"import sys, indoor_loc.cli.main as m; sys.exit(m.main() or bool({unwanted} & set(sys.modules)))"
    subprocess.run(
        [sys.executable, "-c", code, "replay", tmp_path, "--out", tmp_path, "--no-report"], check=True
    )
    assert (tmp_path / "poses.csv").exists()


def test_without_plotly_all_is_written_but_the_plots(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert command(walk(1.0), tmp_path) == 0
    page = (tmp_path / "out/report.html").read_text()
    assert all("pip install plotly" in text for text in (page, capsys.readouterr().err))
    assert ("RMSE" in page, "Median residual" in page, "<script" in page) == (True, True, False)
    assert (tmp_path / "out/poses.csv").exists()


def test_no_fix_names_the_unknown_ids_and_writes_nothing(tmp_path, capsys):
    assert command(replace(walk(), site=Site({"100": Anchor((0, 6, 2))})), tmp_path) == 1
    assert "anchor 0100" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_an_input_is_never_overwritten(tmp_path, capsys):
    (tmp_path / "out").mkdir()
    (site := tmp_path / "out/poses.csv").write_text("id,x,y,z\na,0,0,0\n")
    assert command(walk(), tmp_path, "--site", str(site)) == 2
    assert "overwritten" in capsys.readouterr().err
    assert site.read_text().startswith("id,")


def test_microseconds_and_small_variances_are_kept(tmp_path):
    list(written([pose(1700000000.000001, 1, 2, 1.2345e-12)], tmp_path / "p.csv", tmp_path / "p.tum"))
    row = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    assert (row["t"], row["var_x"]) == (1700000000.000001, 1.2345e-12)


def test_scores_of_known_errors():
    poses = [pose(0, 0, 0), pose(4, 4, 0)]
    truth = Truth(np.array([1.0, 2, 3, 5]), np.array([[1, 1], [2, 2.4], [3, 2.5], [9, 9]]))
    scores = score(poses, truth)
    assert (scores.count, scores.median, scores.coverage, scores.availability) == (3, 2.4, 2 / 3, 2 / 3)
    assert scores.rmse == pytest.approx(math.sqrt((1 + 2.4**2 + 2.5**2) / 3))
    assert score(poses, truth, start=3).rmse == 2.5
    assert score([], truth).count == 0
