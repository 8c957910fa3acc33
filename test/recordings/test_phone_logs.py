import gzip

import numpy as np
import pytest
from radio_world import fresh_scans
from scipy.spatial.transform import Rotation

from indoor_loc.cli.main import main
from indoor_loc.errors import InputError
from indoor_loc.measurements import GnssFix, Imu, Pressure, Rssi
from indoor_loc.models.fingerprint.scans import scans
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.site_file import read_site

TRACE = """\
#\tstartTime:1700000000000
1700000002000\tTYPE_WIFI\tshop\twifi\t02:00:00:00:00:01\t-49\t2422\t1700000000500
1700000000000\tTYPE_WAYPOINT\t7.5\t9.25
1700000000100\tTYPE_ACCELEROMETER\t1.0\t2.0\t9.5\t3
1700000000100\tTYPE_GYROSCOPE\t0.1\t0.2\t0.3\t3
1700000000100\tTYPE_MAGNETIC_FIELD\t5.0\t20.0\t-40.0\t3
1700000000100\tTYPE_ROTATION_VECTOR\t0.0\t0.0\t0.0\t3
1700000000100\tTYPE_GYROSCOPE_UNCALIBRATED\t9\t9\t9\t0\t0\t0\t3
1700000001000\tTYPE_BEACON\tuuid\t0\t0\t-56\t-93\t45.0\t02:00:00:00:00:AB\t1700000001000
1700000003000\tTYPE_WAYPOINT\t8.5\t9.25
"""
LOG = """\
% POSI Reference: 'POSI;Timestamp(s);Counter;Latitude(degrees);Longitude(degrees);floor;building'
ACCE;0.10;500.10;1.0;2.0;9.5;3
GYRO;0.10;500.10;0.1;0.2;0.3;3
MAGN;0.10;500.10;5.0;20.0;-40.0;3
AHRS;0.10;500.10;0;0;0;0.0;0.0;0.0;3
POSI;0.5;1;50.0;8.0;0;1
BLE4;1.0;iBeacon;02:00:00:00:00:AB;-93;0;1;2;uuid
WIFI;2.0;500.5;a;name;02:00:00:00:00:01;2412;-49
WIFI;2.001;501.0;old app;02:00:00:00:00:02;-70
LIGH;2.1;502.1;80;3
POSI;3.0;2;50.0001;8.0001;-1;1"""


def opened(tmp_path, content, name="log.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_recording(tmp_path / name)


@pytest.mark.parametrize("text", [TRACE, LOG], ids=["trace", "log"])
@pytest.mark.parametrize(
    "save",
    [str.encode, lambda t: gzip.compress(t.encode()), lambda t: t.replace("\n", "\r\n").encode("utf-16")],
)
def test_a_phones_log_is_read_into_the_body_frame(tmp_path, text, save):
    recording = opened(tmp_path, save(text))
    imu, beacon, wifi, *_ = recording.readings()
    assert (imu.acceleration, imu.angular_velocity) == ((2, -1, 9.5), (0.2, -0.1, 0.3))
    assert imu.magnetic_field == (20, -5, -40)
    assert Rotation.from_quat(imu.orientation).apply([1, 0, 0]) == pytest.approx(
        [0, 1, 0]
    )  # Its top is north.
    assert (beacon.anchor, beacon.rssi, beacon.age) == ("02:00:00:00:00:ab", -93, 0)
    assert (wifi.anchor, wifi.rssi, wifi.age) == ("02:00:00:00:00:01", -49, pytest.approx(1.5))
    assert wifi.stamp - imu.stamp == pytest.approx(1.9)
    assert recording.robot.platform == "pedestrian"
    skipped = "LIGH" if text is LOG else "TYPE_GYROSCOPE_UNCALIBRATED"
    assert recording.notices == (f"{tmp_path}/log.txt: skipped 1 records that are not used: {skipped} (1)",)


def test_marks_become_metres_from_the_sites_origin(tmp_path):
    recording = opened(tmp_path, LOG)
    assert recording.truth.positions.ravel() == pytest.approx([0, 0, 7.170, 11.123], abs=0.002)
    assert recording.truth.floors.tolist() == [0, -1]
    assert [r.stamp for r in recording.readings()][-2:] == [2, 2]
    (tmp_path / "site.yaml").write_text("datum: {latitude: 50.0001, longitude: 8.0001}")
    moved = open_recording(tmp_path / "log.txt", tmp_path / "site.yaml")
    assert moved.truth.positions[1] == pytest.approx([0, 0])


def test_a_log_survives_being_written_as_a_folder(tmp_path):
    recording = opened(tmp_path, LOG)
    write_folder(recording, tmp_path / "folder")
    again = open_recording(tmp_path / "folder")
    assert list(again.readings()) == list(recording.readings())
    assert again.truth.floors.tolist() == [0, -1]
    assert read_site(tmp_path / "folder" / "site.yaml").datum == (50, 8, None)


def test_a_logs_pressure_and_fixes_are_read(tmp_path):
    fix = "GNSS;{};1700000001.0;50.0;8.0;380.5;171.7;4.53;0.4;18;8"
    recording = opened(tmp_path, "\n".join([LOG, "PRES;2.5;502.5;976.8;3", fix.format(2.6), fix.format(2.7)]))
    *_, pressure, gnss = recording.readings()
    assert pressure == Pressure(2.5, pytest.approx(97_680))
    assert gnss == GnssFix(2.6, 50, 8, 380.5, pytest.approx(3.0))
    assert "repeated GNSS (1)" in recording.notices[0]


@pytest.mark.parametrize(("name", "floor"), [("F1", 0), ("3F", 2), ("B2", -2), ("gallery", 7), ("LG", None)])
def test_a_traces_floor_name_becomes_its_number(tmp_path, name, floor):
    (tmp_path / "site.yaml").write_text("floors: {Gallery: {number: 7}}")
    (tmp_path / "log.txt").write_text(f"#\tFloorId:5d\tFloorName:{name}\n{TRACE}")
    recording = open_recording(tmp_path / "log.txt", tmp_path / "site.yaml")
    if floor is None:
        assert recording.truth.floors is None
        assert "its floor, 'LG', has no number" in recording.notices[1]
    else:
        assert recording.truth.floors.tolist() == [floor, floor]


def test_damaged_lines_are_counted_and_g_is_converted(tmp_path):
    recording = opened(tmp_path, LOG.replace("1.0;2.0;9.5", "0;0;1") + "\nGYRO;4;504;nan;0;0;3\nACCE;4.0;50")
    assert next(recording.readings()).acceleration[2] == pytest.approx(9.81, abs=0.01)
    assert "skipped 2 damaged lines, from line 12" in recording.notices[0]


def test_every_record_that_is_skipped_is_counted(tmp_path):
    extra = [
        "LIGH;4;504;80;3",
        "PROX;4;504;8;3",
        "ACCE;0.1;500.10;0;0;9;3",
        "ACCE;9;509;0;0;9;3",
        "no record",
    ]
    notices = [n.partition(": ")[2] for n in opened(tmp_path, "\n".join([LOG, *extra])).notices]
    assert notices == [
        "skipped 1 damaged lines, from line 16",
        "skipped 3 records that are not used: LIGH (2), PROX (1)",
        "skipped 2 accelerations that repeat a stamp or have no turn rate",
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(TRACE.encode())[:-20], "cut short"),
        ("t,anchor,range\n1,A,2\n", "give the folder"),
        ("a,b,x,y\n-50,loud,1,2\n-50,-60,1,2\n", "line 2: b 'loud'"),
        ("", "is empty"),
        ("a,b,x,y\n-50,1,2\n", "line 2: 3 values"),
        ("a,a,x,y\n-50,-60,1,2\n", "same transmitter"),
        ("a,b,x,y\n0.5,0.7,1,2\n", "no signal strengths in dBm"),
        ("a,b,x,y,floor\n-50,-60,1,2,1.5\n", "whole number"),
        ("a,b,longitude,latitude\n-50,-60,8.0001,50.0001\n", "look like degrees"),
    ],
)
def test_a_file_that_cannot_be_read_is_explained(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        opened(tmp_path, content)


def test_rows_of_a_wide_table_are_independent_scans(tmp_path):
    text = "A;B;C;X;Y;FLOOR;TIMESTAMP;room\n-50;-60;-70;1,5;2;3;7;Hall 2\n100;-61;;4;5;;7;\n"
    recording = opened(tmp_path, text)
    assert [scan.levels for scan in scans(recording.readings())] == [
        {"A": -50, "B": -60, "C": -70},
        {"B": -61},
    ]
    assert recording.truth.positions.tolist() == [[1.5, 2], [4, 5]]
    assert recording.truth.floors.tolist() == [3, 3]
    assert "'room' holds words" in recording.notices[0]


def test_a_wide_table_is_calibrated_and_replayed(tmp_path):
    heard, places = fresh_scans(150)
    names = sorted(heard[0].levels)
    rows = [[*(s.levels.get(name, 100) for name in names), *p] for s, p in zip(heard, places, strict=True)]
    for name, own in ("survey", rows[:120]), ("test", rows[120:]):
        np.savetxt(tmp_path / f"{name}.csv.gz", own, delimiter=",", header=",".join([*names, "x", "y"]))
    out = ["--out", str(tmp_path)]
    assert main(["calibrate", str(tmp_path / "survey.csv.gz"), "--method", "knn", *out]) == 0
    options = ["--site", str(tmp_path / "site.yaml"), "--method", "snapshot", "--no-report", *out]
    assert main(["replay", str(tmp_path / "test.csv.gz"), *options]) == 0
    poses = np.loadtxt(tmp_path / "poses.csv", delimiter=",", skiprows=1)
    assert np.hypot(*(poses[:, 1:3] - places[120:]).T).mean() < 2.5


@pytest.mark.parametrize("pattern", ["ipin2023_floors/*52*.gz", "ilc2020_site1_f1/walks/5dd9e7ab*.gz"])
def test_real_logs_are_read_whole(datasets, pattern):
    recording = open_recording(next(datasets.glob(pattern)))
    imu = [r for r in recording.readings() if isinstance(r, Imu) and r.orientation]
    upward = Rotation.from_quat([r.orientation for r in imu]).apply([r.acceleration for r in imu])
    assert upward.mean(axis=0) == pytest.approx([0, 0, 9.8], abs=0.4)
    assert np.median(np.diff([r.stamp for r in imu])) == pytest.approx(0.02, abs=0.001)
    assert len(list(scans(r for r in recording.readings() if isinstance(r, Rssi)))) > 10
    assert [notice for notice in recording.notices if "are not used" not in notice] == []
    assert (
        recording.span[0] - 1 < recording.truth.stamps[0] < recording.truth.stamps[-1] < recording.span[1] + 1
    )
