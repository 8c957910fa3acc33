import random
import tracemalloc
from functools import reduce
from operator import attrgetter, xor

import numpy as np
import pytest
from straight_walk import command, pose, walk

from indoor_loc.cli import replay
from indoor_loc.evaluation.scores import score
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Imu, Light, Range
from indoor_loc.recordings import sorting
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Truth
from indoor_loc.recordings.thinning import Rows


def test_sorting_through_a_file_keeps_every_field_and_the_order_of_equal_stamps(monkeypatch):
    monkeypatch.setattr(sorting, "RUN", 100)
    chance, readings = random.Random(0), []
    for k in range(150):
        stamp = 1700000000.000001 + chance.randrange(40)
        readings += [
            Range(stamp, f"Tür\n{k}", chance.random(), None, "t"),
            Imu(stamp, (0.0, 0.1, k / 3), (0.0, 0.0, 0.3), (0.0, 0.0, 0.0, 1.0)),
            Light(stamp, "L", 1.0, weak=True),
        ]
    assert list(sorting.by_stamp(readings)) == sorted(readings, key=attrgetter("stamp"))


def test_sorting_holds_a_small_share_of_the_readings(monkeypatch):
    monkeypatch.setattr(sorting, "RUN", 2000)

    def peak(sort):
        tracemalloc.start()
        assert sum(1 for _ in sort(Range(-k / 7, "a", k / 3) for k in range(20_000))) == 20_000
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(sorting.by_stamp) < peak(list) / 3


def phone_lines(k):
    sensors = "".join(
        f"{kind};{k / 50 + k % 3 / 1e3};{k / 50};0.1;{k % 7};9.5;3\n" for kind in ("ACCE", "GYRO")
    )
    return f"{sensors}WIFI;{k // 5 / 10};{k / 50};net;02:00:00:00:00:0{k % 5};2412;-60\n"


def nmea_lines(k):
    body = f"GPGGA,10{k // 60:02}{k % 60:02},4807.{k:04},N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,"
    return f"${body}*{reduce(xor, body.encode()):02X}\n"


@pytest.mark.parametrize("lines", [phone_lines, nmea_lines])
def test_a_long_log_is_read_the_same_in_little_memory(tmp_path, monkeypatch, lines):
    (log := tmp_path / "log.txt").write_text("".join(map(lines, range(1500))))
    whole = list(open_recording(log).readings())

    def held(run):
        monkeypatch.setattr(sorting, "RUN", run)
        tracemalloc.start()
        recording = open_recording(log)
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert list(recording.readings()) == whole == list(recording.readings())
        return size

    assert len(whole) >= 1500
    assert held(70) < held(10_000) / 2


@pytest.mark.parametrize("block", [1, 7, 1000])
def test_thinned_rows_are_evenly_spaced_however_they_come(block):
    rows, table = Rows(1, limit=100), np.arange(1000.0)[:, None]
    for start in range(0, 1000, block):
        rows.add(table[start]) if block == 1 else rows.extend(table[start : start + block])
    assert rows.kept().ravel().tolist() == list(range(0, 1000, 16))
    assert rows.notices("f") == ["f: 1 in 16 of its 1,000 rows is used"]


def test_a_thinned_track_scores_exactly_as_the_whole_one():
    chance = np.random.default_rng(0)
    poses = [pose(k / 20, *chance.normal(size=2)) for k in range(2000)]
    truth = Truth(np.array([-1.0, 0.0, 3.0, 3.01, 50.02, 99.95, 120.0]), np.zeros((7, 2)))
    thinned = Track.of(poses, around=truth.stamps)
    assert thinned.stamps.tolist() == [0.0, 0.05, 3.0, 3.05, 50.0, 50.05, 99.95]
    assert thinned.count == 2000
    assert score(thinned, truth) == score(poses, truth)


def test_a_long_replay_writes_every_pose_and_says_what_it_scored(tmp_path, monkeypatch, capsys):
    for name, limit in {"MAX_TRUTH_ROWS": 12, "MAX_POSES": 10}.items():
        monkeypatch.setattr(replay, name, limit)
    assert command(walk(), tmp_path) == 0
    rows, page = np.loadtxt(tmp_path / "out/trajectory.tum"), (tmp_path / "out/report.html").read_text()
    np.testing.assert_allclose(np.diff(rows[:, 0]), 0.05)
    assert f"{len(rows)} poses" in capsys.readouterr().out
    assert all(text in page for text in (f"{len(rows)} poses", "1 in 4 of its 41 rows", "Median residual"))
