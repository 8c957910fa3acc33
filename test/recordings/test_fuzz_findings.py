"""Inputs that once broke a reader."""

import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from benchmarks.fuzz import files, messages, samples
from benchmarks.fuzz.campaign import Outcome, Target, fuzz
from indoor_loc.devices.photodiode.ready import ReadyLevels
from indoor_loc.devices.photodiode.samples import WavDecoder
from indoor_loc.errors import InputError
from indoor_loc.recordings import radio_map_file as map_file
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.recordings.iq import read_array, read_packets
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.pyfg import read_pyfg
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site
from indoor_loc.recordings.truth_source import TruthSource

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (path := files.with_site_and_robot(tmp_path) / name).write_bytes(content)
        return path

    return save


def read_tum(path):
    return TruthSource().read_file(path, level=False)[0]


REFUSED = {
    "escape beyond Unicode": (read_robot, rb'platform: "\U99999999"', "line 1.*out of range"),
    "endless YAML version": (read_robot, b"%YAML 1." + b"9" * 5000 + b"\n---\n", "line 1"),
    "NUL in a path": (read_site, rb'radio_map: "a\0"', "line 1.*control character"),
    "half a surrogate pair": (read_site, rb'anchors: {"\ud800": {position: [0, 0, 0]}}', "control character"),
    "astronomical height": (read_robot, b"platform: wheeled\nheight: 1e18", "line 2: height: must be from"),
    "astronomical anchor": (read_site, b"anchors: {a: {position: [1e20, 0, 0]}}", "from the origin"),
    "map's origin overflows": (read_floor_plan, samples.MAP.replace(b"-1.0", b"1e308"), "line 3: origin"),
    "vanishing resolution": (read_floor_plan, samples.MAP.replace(b"0.05", b"1e-320"), "line 2.*too fine"),
    "endless list": (read_site, b"anchors: [" + b"1," * 200_000 + b"]", "150,000 lines and commas"),
    "endless TUM line": (read_tum, b"1 " * 60_000, "line 1: over the limit"),
    "endless PyFG line": (read_pyfg, b"#" * 120_000, "line 1: over the limit"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_with_the_file_and_cause(saved, case):
    read, content, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read(saved("input.txt", content))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (b"\x1b[2J,0,0,2\n", "control character"),
        (b'"' + b"a\n" * 70_000, "quotation mark unclosed"),
        ("b\u2028c,0,0,2\n".encode(), "several lines"),
    ],
    ids=["terminal codes", "unclosed quote", "line separator"],
)
def test_a_bad_id_is_refused_at_its_first_line(saved, row, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        read_site(saved("anchors.csv", b"id,x,y,z\na,0,0,2\n" + row))


def test_an_id_with_a_no_break_space_is_the_same_in_a_table_and_in_yaml(saved):
    table = read_site(saved("a.csv", "id,x,y,z\nA\xa01,0,0,2".encode()))
    assert table == read_site(saved("a.yaml", "anchors: {A\xa01: {position: [0, 0, 2]}}".encode()))


def test_long_words_do_not_stall_a_light_receiver():
    target = Target(
        "levels",
        [b"L1=7\n" * 2],
        lambda data: bool(ReadyLevels(["L1"], 0, 9).feed(data)),
        lambda seed, _: (b"2" * 16_000 + b"\n") * 50 + seed,
    )
    assert fuzz(target, seed=0, runs=1) == Outcome(runs=1, accepted=1)


@pytest.mark.parametrize(("cell", "stamp"), [(b"true", 0.001), (b"0e99999999999999999999", 0.0)])
def test_odd_stamps_in_milliseconds(saved, cell, stamp):
    path = saved("ranges.csv", b"t (ms),anchor,range\n" + cell + b",a,2\n")
    assert open_recording(path.parent).span == (stamp, stamp)


def test_the_largest_float_is_no_value_even_in_g(saved):
    rows = b"t,ax,ay,az (g),gx,gy,gz\n1,0,0,1,0,0,0\n2,0,0,1e308,0,0,0\n"
    recording = open_recording(saved("imu.csv", rows).parent)
    assert recording.span == (1, 1)
    assert "skipped 1 row" in recording.notices[0]


def test_an_overflowing_quaternion_costs_only_its_row(saved):
    assert read_tum(saved("a.tum", samples.TUM.replace(b"0.6", b"1e160"))).stamps.tolist() == [1.0]


def test_a_huge_time_offset_leaves_truth_increasing(saved):
    truth, _ = TruthSource(time_offset=1e18).read_file(saved("a.tum", samples.TUM), level=False)
    assert truth.stamps.tolist() == [1e18]


def test_an_edge_of_no_duration_gives_no_velocity(saved):
    recording = read_pyfg(saved("a.pyfg", samples.PYFG.replace(b"EDGE_SE2 1.0", b"EDGE_SE2 1e-320")))["A"]
    assert [kind.__name__ for kind in recording.kinds] == ["Range"]


def test_an_overflowing_delay_is_refused(saved):
    array, path = (
        read_array(saved("a.csv", samples.ARRAY)),
        saved("iq.csv", samples.IQ.replace(b"0.000003", b"1e160")),
    )
    with pytest.raises(InputError, match=r"iq\.csv.*needs a delay"):
        list(read_packets(path, array))


@pytest.mark.parametrize(
    "damage",
    [lambda tiff: tiff[:22], lambda tiff: tiff.replace(b"\x11\x01\x04\0", b"\x11\x01\x0b\0")],
    ids=["cut", "offset as a float"],
)
def test_a_damaged_tiff_is_refused_without_warnings(saved, damage):
    Image.new("L", (4, 4), 254).save(image := io.BytesIO(), "TIFF")
    saved("map.pgm", damage(image.getvalue()))
    with pytest.raises(InputError, match=r"cannot read .*map\.pgm"):
        read_floor_plan(saved("map.yaml", samples.MAP))


def wav(rate=8000, rest=b"data\0\0\0\0"):
    return b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 3, 1, rate, 0, 8, 64) + rest


@pytest.mark.parametrize(
    ("head", "cause"), [(wav(rate=0), "rate of 0"), (wav(rest=b"LIST\xff\xff\xff\x7f"), "over the limit")]
)
def test_a_wav_header_that_cannot_work_is_refused_at_once(head, cause):
    with pytest.raises(InputError, match=cause):
        WavDecoder().feed(head)


def test_a_wild_float_sample_can_be_squared():
    assert WavDecoder().feed(wav() + struct.pack("<2d", 0.5, -1e300)).tolist() == [0.5, -1e15]


@pytest.fixture(scope="module")
def radio_maps():
    return dict(zip(("knn", "bayes", "network", "path_loss"), files.radio_maps(), strict=True))


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("knn.floors", lambda floors: floors + np.arange(len(floors)) * 2**31),
        ("knn.places", lambda places: places * 1e160),
        ("bayes.radios", lambda radios: radios * 2**40),
        ("bayes.step", lambda step: step * 1e-5),
        ("bayes.reach", lambda reach: reach * 100),
        ("bayes.means", lambda means: means * np.nan),
        ("path_loss.sigma", lambda sigma: sigma * 0),
        ("path_loss.expected", lambda expected: expected[:, :-1]),
        ("network.weights", lambda weights: weights * np.nan),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_radio_map_with_a_wild_array_is_refused(tmp_path, radio_maps, key, change):
    arrays = dict(np.load(io.BytesIO(radio_maps[key.partition(".")[0]])))
    np.savez(tmp_path / "map.npz", **arrays | {key: change(arrays[key])})
    with pytest.raises(InputError, match=r"map\.npz is damaged"):
        map_file.read_radio_map(tmp_path / "map.npz")


@pytest.mark.parametrize(
    "figure", [{"correlation_time": 0}, {"variance": -1}, {"spread_gain": 1e308}], ids=str
)
def test_a_radio_map_with_wild_accuracy_is_refused(tmp_path, radio_maps, figure):
    arrays = dict(np.load(io.BytesIO(radio_maps["knn"])))
    header = json.loads(arrays["header"].tobytes())
    header["models"]["knn"] |= figure
    np.savez(
        tmp_path / "map.npz", **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    )
    with pytest.raises(InputError, match=r"map\.npz is damaged"):
        map_file.read_radio_map(tmp_path / "map.npz")


@pytest.mark.parametrize("member", [b"no array", b"\x93NUMPY\1\0\4\0{((\n"], ids=["bytes", "open brackets"])
def test_a_radio_map_with_a_member_that_is_no_array_is_refused(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "map.npz", "w") as archive:
        archive.writestr("header.npy", member)
    with pytest.raises(InputError, match=r"map\.npz is damaged"):
        map_file.read_radio_map(tmp_path / "map.npz")


def test_a_radio_map_that_unpacks_too_far_is_refused(saved, radio_maps, monkeypatch):
    monkeypatch.setattr(map_file, "MAX_BYTES", 500)
    with pytest.raises(InputError, match=r"map\.npz unpacks to over the limit"):
        map_file.read_radio_map(saved("map.npz", radio_maps["knn"]))


@pytest.fixture
def bags(tmp_path):
    messages.write_bags(files.with_site_and_robot(tmp_path))
    return lambda name: open_recording(tmp_path / name, tmp_path / "site.yaml", tmp_path / "robot.yaml")


def test_a_standard_type_with_another_definition_is_refused(tmp_path, bags):
    path = tmp_path / "MCAP/MCAP.mcap"
    path.write_bytes(path.read_bytes().replace(b"position_covariance_type", b"position_covariance_typo"))
    with pytest.raises(InputError, match=r"MCAP\.mcap: its sensor_msgs/msg/NavSatFix.*not the standard one"):
        bags("MCAP/MCAP.mcap")


def test_a_time_that_is_no_number_ends_an_sqlite_bag(tmp_path, bags):
    with closing(sqlite3.connect(tmp_path / "SQLITE3/SQLITE3.db3")) as database, database:
        database.execute("UPDATE messages SET timestamp = x'00' WHERE timestamp = 2000000000")
    recording = bags("SQLITE3/SQLITE3.db3")
    assert recording.span == (1.0, 1.5)
    assert any("is damaged" in notice for notice in recording.notices)


def test_metadata_that_lists_an_impossible_name_is_passed_over(tmp_path, bags):
    path = tmp_path / "MCAP/metadata.yaml"
    path.write_text(path.read_text().replace("- MCAP.mcap", r'- "\ud800"'))
    recording = bags("MCAP")
    assert recording.span == (1.0, 2.0)
    assert any("no metadata.yaml that can be read" in notice for notice in recording.notices)
