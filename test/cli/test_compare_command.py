import math

import pytest

from indoor_loc.cli.main import main

ANCHORS = {"a": (0, 0, 0), "b": (10, 0, 0), "c": (0, 6, 0), "d": (10, 6, 0)}


@pytest.fixture
def folder(tmp_path):
    entries = "".join(f"  {name}: {{position: {list(spot)}}}\n" for name, spot in ANCHORS.items())
    (tmp_path / "site.yaml").write_text("anchors:\n" + entries)
    (tmp_path / "robot.yaml").write_text("{platform: wheeled, height: 0}")
    rows = [
        f"{i / 10},{name},{math.dist(spot, (3, 2, 0))}\n" for i in range(10) for name, spot in ANCHORS.items()
    ]
    (tmp_path / "ranges.csv").write_text("t,anchor,range\n" + "".join(rows))
    return tmp_path


def test_prints_and_saves_scores_and_refusals(folder, capsys):
    (folder / "truth.csv").write_text("t,x,y\n0.2,3,2.5\n0.8,3,2.5\n")
    assert main(["compare", str(folder), "--out", str(folder / "out")]) == 0
    saved = (folder / "out/comparison.md").read_text()
    assert saved in capsys.readouterr().out
    row = next(line for line in saved.splitlines() if line.startswith("| kels-ca "))
    assert [cell.strip() for cell in row.split("|")[2:4]] == ["10", "0.500"]
    assert "needs 7 anchors" in saved
    assert (folder / "out/comparison.png").read_bytes().startswith(b"\x89PNG")


def test_compares_times_alone_without_truth(folder, capsys):
    assert main(["compare", str(folder), "--out", str(folder / "out")]) == 0
    assert "no error figures" in capsys.readouterr().out


def test_fails_when_nothing_finds_a_position(folder):
    (folder / "ranges.csv").write_text("t,anchor,range\n0,a,3\n1,a,3\n")
    assert main(["compare", str(folder), "--out", str(folder / "out")]) == 1
    assert not (folder / "out").exists()
