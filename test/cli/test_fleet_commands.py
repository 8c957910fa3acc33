import pytest

from benchmarks.cooperation import dead_reckoned, pooled, scores_of
from indoor_loc.cli.main import main
from indoor_loc.errors import InputError
from indoor_loc.measurements import Odometry, Range
from indoor_loc.recordings.pyfg import read_pyfg

GRAPH = """VERTEX_SE2 0.0 A0 0 0 0
VERTEX_SE2 0.5 A1 1 0 0
VERTEX_SE2 0.0 B0 0 3 0
VERTEX_XY L0 4 0
EDGE_SE2 0.5 A0 A1 1 0 0 1 0 0 1 0 1
EDGE_RANGE 0.1 B0 A0 3 0.04
EDGE_RANGE 0.6 L0 A1 3 0.01
"""


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    assert main(["fleet", "simulate", "--out", str(folder), "--duration", "3"]) == 0
    return folder


def test_replay_writes_and_scores_each_agent(fleet, tmp_path, capsys):
    options = ["--method", "picker=unils", "--start", "picker=3,15,0"]
    assert main(["fleet", "replay", str(fleet), "--out", str(tmp_path), *options]) == 0
    assert {file.parent.name for file in tmp_path.glob("*/poses.csv")} == {"agv1", "agv2", "agv3", "picker"}
    assert capsys.readouterr().out.count("RMSE") == 4
    assert "poses from unils" in (tmp_path / "picker/report.html").read_text()
    assert "poses from tracker" in (tmp_path / "agv1/report.html").read_text()


def test_replay_names_an_agent_that_is_never_located(fleet, tmp_path, capsys):
    assert main(["fleet", "replay", str(fleet), "--out", str(tmp_path), "--alone"]) == 1
    assert "picker: found no position" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--start=piker=truth", "did you mean 'picker'"),
        ("--start=1,2", "X,Y,YAW"),
        ("--method=sil", "unknown method"),
    ],
)
def test_bad_options_are_explained(fleet, tmp_path, capsys, option, message):
    assert main(["fleet", "replay", str(fleet), "--out", str(tmp_path), option]) == 2
    assert message in capsys.readouterr().err


def test_a_graph_becomes_a_recording_for_each_robot(tmp_path):
    (path := tmp_path / "g.pyfg").write_text(GRAPH)
    recordings = read_pyfg(path)
    assert list(recordings["A"].readings()) == [Odometry(0.5, 2.0, 0.0), Range(0.6, "L0", 3.0, 0.1)]
    assert list(recordings["B"].readings()) == [Range(0.1, "A", 3.0, 0.2)]
    assert recordings["A"].site.anchors["L0"].position == (4, 0, 0)


@pytest.mark.parametrize(
    "line",
    [
        "EDGE_RANGE 1 A0 B0 3",
        "EDGE_RANGE 1 A0 B0 nan 1",
        "VERTEX_SE3:QUAT 0",
        "x,y",
        "VERTEX_SE2 0 ..0 0 0 0",
    ],
)
def test_a_bad_line_of_a_graph_is_named(tmp_path, line):
    (path := tmp_path / "g.pyfg").write_text(GRAPH + line)
    with pytest.raises(InputError, match="line 8"):
        read_pyfg(path)


def test_real_robots_beat_their_odometry_and_locate_one_with_no_start(datasets):
    recordings = read_pyfg(datasets / "cora_pyfg" / "tiers.pyfg")
    scores = scores_of(recordings, withheld={"D"})
    assert scores["D"].rmse < 0.25
    assert scores["D"].coverage > 0.85
    assert pooled(scores) < pooled({name: dead_reckoned(r, r.truth) for name, r in recordings.items()})
