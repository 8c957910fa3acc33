"""Finding topics by type, and mapping the rest."""

import math
import sqlite3
from contextlib import closing

import pytest
from bag_making import START, VENDOR, header, link, opened, ranged, write_bag

from indoor_loc.errors import InputError
from indoor_loc.measurements import Imu, Odometry, Pressure, Range, Rssi
from indoor_loc.recordings import sorting

IMU, ODOM, TF = "sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
PEERS = [
    {"address": 2, "mm": 4500, "valid": True, "state": "ok"},
    {"address": 3, "mm": 1, "valid": False, "state": "ok"},
    {"address": 1, "mm": 2250, "valid": True, "state": "weak"},
]
SCAN = (
    1.5,
    "/scan",
    "acme/msg/Scan",
    {**header(1), "peers": PEERS, "levels": [-60, math.nan, -70], "micros": 5},
)
BY_FIELDS = "topics:\n  /scan:\n    ranges: {anchor: peers.address, range: peers.mm / 1000}\n"


def odometry(t, topic, frame="odom", vx=0.5):
    return t, topic, ODOM, {**header(t, frame), "twist": {"twist": {"linear": {"x": vx}}}}


@pytest.mark.parametrize(
    ("form", "compression"),
    [
        *(("ros1", how) for how in (None, "BZ2", "LZ4")),
        *(("mcap", how) for how in (None, "STORAGE")),
        *(("sqlite3", how) for how in (None, "FILE", "MESSAGE")),
    ],
)
def test_every_format_gives_readings_in_order_of_their_stamps(tmp_path, form, compression):
    messages = [odometry(1, "/base/odom"), odometry(2, "/base/odom"), ranged(0.5, "1", 4.0, recorded=2.5)]
    recording = opened(write_bag(tmp_path, [*messages, ranged(3, "2", 5.0)], form, compression))
    assert list(recording.readings()) == [
        Range(START + 0.5, "1", 4.0),
        Odometry(START + 1, 0.5, 0),
        Odometry(START + 2, 0.5, 0),
        Range(START + 3, "2", 5.0),
    ]
    assert (recording.kinds, recording.span) == ({Range, Odometry}, (START + 0.5, START + 3))
    assert len(recording.notices) == 1


def test_a_stamp_far_ahead_sorts_the_bag_through_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "RUN", 4)
    messages = [ranged(5000, "0", 9.0, recorded=0.5), *(ranged(t, "0", t) for t in range(1, 10))]
    assert [r.distance for r in opened(write_bag(tmp_path, messages)).readings()] == [*range(1, 10), 9]


def test_two_streams_of_one_bag_do_not_disturb_each_other(tmp_path):
    recording = opened(write_bag(tmp_path, [ranged(n, "1", n) for n in range(1, 200)], "ros1"))
    ahead = recording.readings()
    for _ in range(100):
        next(ahead)
    assert {b.distance - a.distance for a, b in zip(recording.readings(), ahead, strict=False)} == {100}


def test_rivals_are_listed_and_the_mapping_chooses(tmp_path):
    bag = write_bag(tmp_path, [odometry(1, "/left/odom", vx=1), odometry(1, "/right/odom", vx=2)])
    with pytest.raises(InputError, match=r"(?s)several.*/left/odom.*/right/odom"):
        opened(bag)
    for mapping in "topics: {/right/odom: standard}", "topics: {/le*: ignore}":
        assert [reading.vx for reading in opened(bag, mapping).readings()] == [2]


def test_sonars_lidars_and_estimates_are_not_readings(tmp_path):
    fields = [{"name": "x", "datatype": 7, "count": 1}]
    cloud = {"width": 1, "height": 1, "point_step": 4, "fields": fields, "data": [0] * 4}
    messages = [ranged(1, "0", 3, "/a"), ranged(1, "1", 4, "/b"), ranged(1, "sonar_link", 1, "/sonar")]
    messages += [odometry(1, "/odometry", "map"), (1, "/lidar", "sensor_msgs/msg/PointCloud2", cloud)]
    recording = opened(write_bag(tmp_path, messages))
    assert sorted(reading.anchor for reading in recording.readings()) == ["0", "1"]
    assert all(f"ignored {name}" in "".join(recording.notices) for name in ("/sonar", "/odometry"))


def test_an_unknown_bag_lists_its_topics(tmp_path):
    with pytest.raises(InputError, match=r"(?s)--mapping.*/scan  \(acme/msg/Scan\)"):
        opened(write_bag(tmp_path, [SCAN]))


def test_static_tf_turns_the_imu_and_the_compass_joins_it(tmp_path):
    messages = [
        (0, "/tf_static", TF, {"transforms": [link(0, "base_link", "imu", xyzw=(1, 0, 0, 0))]}),
        (1, "/mag", "sensor_msgs/msg/MagneticField", {"magnetic_field": {"y": 2e-5}}),
        *((t, "/imu", IMU, {**header(t, "imu"), "linear_acceleration": {"z": -9.8}}) for t in (1.1, 2)),
    ]
    fresh, stale = opened(write_bag(tmp_path, messages)).readings()
    assert fresh == Imu(START + 1.1, (0, 0, 9.8), (0, 0, 0), None, (0, -2e-5, 0))
    assert stale.magnetic_field is None


@pytest.mark.parametrize("form", ["ros1", "mcap"])
def test_fields_conditions_and_constants(tmp_path, form):
    bag = write_bag(tmp_path, [SCAN], form)
    more = "    where: [peers.valid == true, peers.state != weak]\n    constants: {tag: 007, sigma: 0.1}\n"
    assert list(opened(bag, BY_FIELDS + more).readings()) == [Range(START + 1, "2", 4.5, 0.1, "007")]
    two_ways = """topics:
  scan:
    - {rssi: {anchor: $index + 10, rssi: levels}, stamp: bag}
    - {ranges: {t: header.stamp + 2, anchor: peers.0.state, range: -levels.2 * 0.1}}
"""
    assert list(opened(bag, two_ways).readings()) == [
        Rssi(START + 1.5, "10", -60),
        Rssi(START + 1.5, "12", -70),
        Range(START + 3, "ok", 7.0),
    ]


@pytest.mark.parametrize(
    ("mapping", "complaint"),
    [
        (BY_FIELDS.replace("peers.mm", "peers.adress"), "line 3.*no field 'adress'; did you mean 'address'"),
        (BY_FIELDS.replace("peers.mm / 1000", "abs(peers.mm)"), "line 3.*is not a field"),
        (BY_FIELDS.replace("peers.mm", "peers.__class__"), "is not a field"),
        (BY_FIELDS.replace("1000", "0"), "is not a field"),
        (BY_FIELDS.replace("peers.mm / 1000", "peers.state"), "range needs a number"),
        (BY_FIELDS.replace("peers.mm / 1000", "peers"), "not a single value"),
        (BY_FIELDS.replace("peers.mm", "levels.9"), "skipped 1 messages, as its array has no element 9"),
        (BY_FIELDS.replace("anchor: peers.address, ", ""), "'anchor' is missing"),
        (BY_FIELDS.replace("/scan", "/scans"), r"(?s)no such topic.*/scan "),
        (BY_FIELDS + "    where: peers.valid", "line 4.*is not a condition"),
        (BY_FIELDS + "    constants: {tga: 1}", "no column 'tga'"),
        ("topics: {/scan: standard}", "no standard meaning"),
        ("topics: {/scan: linktrack}", "not one of LinktrackTagframe0"),
        ("topics: {/scan: range}", "not a sensor_msgs/msg/Range"),
        ("version: 2\nnew: 1", "upgrade"),
    ],
)
def test_a_wrong_mapping_is_explained(tmp_path, mapping, complaint):
    with pytest.raises(InputError, match=complaint):
        opened(write_bag(tmp_path, [SCAN]), mapping)


def test_millimetres_are_suspected(tmp_path):
    recording = opened(write_bag(tmp_path, [SCAN]), BY_FIELDS.replace(" / 1000", ""))
    assert "look like mm" in recording.notices[-1]


def test_a_bag_without_definitions_takes_them_from_a_package(tmp_path):
    bag = write_bag(tmp_path, [SCAN, odometry(1, "/odom")], "sqlite3")
    with closing(sqlite3.connect(bag / "run.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")
    with pytest.raises(InputError, match=r"acme/msg/Scan.*`packages`"):
        opened(bag, BY_FIELDS)
    (tmp_path / "acme/msg").mkdir(parents=True)
    for name in "Peer", "Scan":
        (tmp_path / f"acme/msg/{name}.msg").write_text(VENDOR[f"acme/msg/{name}"])
    assert len(list(opened(bag, BY_FIELDS + "packages: [../acme]").readings())) == 4


TAG = {"id": 9, "dis_arr": [0, 2.5, 0, 0, 0, 0, 0, 0]}
NODES = [{"role": role, "id": 1, "dis": d, "rx_rssi": -80} for role, d in ((1, 2.5), (2, 3), (1, 0))]


@pytest.mark.parametrize(
    ("kind", "values", "rssi"),
    [
        ("Tagframe0", TAG, None),
        ("Anchorframe0", {"nodes": [TAG]}, None),
        ("Nodeframe2", {"id": 9, "nodes": NODES}, -80),
    ],
)
def test_linktrack_needs_no_mapping(tmp_path, kind, values, rssi):
    bag = write_bag(tmp_path, [(2, "/uwb", f"nlink/msg/Linktrack{kind}", values)], "ros1")
    assert list(opened(bag).readings()) == [Range(START + 2, "1", 2.5, tag="9", rssi=rssi)]


def test_the_topic_names_the_anchor(tmp_path):
    bag = write_bag(tmp_path, [ranged(1, "", 3, "/uwb/n_02/range"), ranged(2, "", 4, "/uwb/n_3/range")])
    recording = opened(bag, "topics:\n  /uwb/n_{anchor}/range: range")
    assert [(reading.anchor, reading.distance) for reading in recording.readings()] == [("02", 3), ("3", 4)]


def test_two_clocks_are_refused_until_bag_time_is_chosen(tmp_path):
    bag = write_bag(tmp_path, [odometry(1, "/odom"), ranged(-1e8, "1", 4, recorded=1)])
    with pytest.raises(InputError, match="stamp: bag"):
        opened(bag)
    assert opened(bag, "stamp: bag").span == (START + 1, START + 1)


def test_the_barometer_is_told_from_other_pressures(tmp_path):
    def pressure(topic, value):
        return 1, topic, "sensor_msgs/msg/FluidPressure", {**header(1), "fluid_pressure": value}

    messages = [ranged(1, "1", 4.0), pressure("/static", 99_000.0), pressure("/airspeed", 12.0)]
    recording = opened(write_bag(tmp_path / "one", messages))
    assert Pressure(START + 1, 99_000.0) in recording.readings()
    assert "ignored /airspeed" in recording.notices[1]

    bag = write_bag(tmp_path / "two", [*messages, pressure("/spare", 99_010.0)])
    assert opened(bag).kinds == {Range}
    assert "ignored the barometers /spare, /static" in opened(bag).notices[2]
    assert Pressure(START + 1, 99_010.0) in opened(bag, "topics: {/spare: standard}").readings()
