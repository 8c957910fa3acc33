"""From bytes on a real transport to signal strengths over DDS."""

import json
import socket
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indoor_loc.devices.batches import Batcher
from indoor_loc.devices.parsers.iw_scan import IwScanParser
from indoor_loc.devices.parsers.json_lines import JsonSignalsParser
from indoor_loc.measurements import Rssi

SCAN = b"""\
BSS 02:00:00:00:00:01(on wlan0) -- associated
\tlast seen: 812.113s [boottime]
\tfreq: 2412.0
\tsignal: -45.-50 dBm
\tlast seen: 400 ms ago
\tSSID: BSS 02:00:00:00:00:09
\tBSS Load:
BSS 02:00:00:00:00:02(on wlan0)
\tsignal: 60/100
\tlast seen: 10 ms ago
BSS 02:00:00:00:00:03(on wlan0)
\tsignal: -80.00 dBm
\tlast seen: 25000 ms ago
BSS 02:00:00:00:00:04 (on wlan0)
    signal: -71.00 dBm
    last seen: 1200 ms ago
"""
ENTRIES = [("02:00:00:00:00:01", -45.5, 0.4), ("02:00:00:00:00:03", -80, 25), ("02:00:00:00:00:04", -71, 1.2)]


def entries(readings):
    return [(reading.anchor, reading.rssi, reading.age) for reading in readings]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.binary(max_size=200), st.integers(1, 80))
def test_iw_output_is_read_after_any_garbage_and_in_any_pieces(garbage, size):
    parser, stream = IwScanParser(), garbage + b"\n" + SCAN
    assert (
        entries(r for n in range(0, len(stream), size) for r in parser.feed(stream[n : n + size])) == ENTRIES
    )


def test_a_lost_line_never_gives_one_access_point_anothers_level():
    lines = SCAN.splitlines(keepends=True)
    for lost in range(len(lines)):
        found = IwScanParser().feed(b"".join(lines[:lost] + lines[lost + 1 :]))
        assert set(entries(found)) <= set(ENTRIES)


def test_a_real_capture(datasets):
    found = IwScanParser().feed((datasets / "device_captures" / "iw_scan.txt").read_bytes())
    assert entries(found) == [("00:19:a9:cd:c6:80", -45, 0.429)]


def test_a_scan_ends_at_a_lull_or_a_repeated_id():
    batches = []
    batcher = Batcher(lambda batch, end: batches.append((end, entries(batch))))
    for name, arrival in ("a", 1.0), ("b", 1.125), ("a", 1.25):
        batcher.add(Rssi(0, name, -50, 0.5), arrival)
    batcher.poll(1.3)
    assert batches == [(1.125, [("a", -50, 0.625), ("b", -50, 0.5)])]
    batcher.poll(2.0)
    assert batches[1:] == [(1.25, [("a", -50, 0.5)])]


def test_a_long_json_line_keeps_its_sound_entries():
    many = [
        {"anchor": f"02:00:00:00:{n // 256:02X}:{n % 256:02X}", "rssi": -70, "age": 1} for n in range(600)
    ]
    line = json.dumps({"rssi": [{"anchor": "x", "rssi": "loud"}, 7, *many]}).encode()
    (read,) = JsonSignalsParser().feed(b'{"rssi": -5}\n[]\n' + line + b"\n")
    assert entries(read.signals) == [(entry["anchor"].lower(), -70, 1) for entry in many]


@pytest.fixture
def heard(ros):
    """Gives the entries of each message so far."""
    from sensor_msgs.msg import PointCloud2

    from indoor_loc.recordings.messages.clouds import from_cloud

    clouds = ros.listen(PointCloud2, "rssi")
    return lambda: [from_cloud(cloud) for cloud in clouds]


def test_a_commands_scan_is_published_whole_and_without_stale_entries(ros, heard, tmp_path):
    (tmp_path / "scan").write_bytes(SCAN)
    started = time.time()
    node = ros.start("signal_node", port=f"exec:cat {tmp_path}/scan")
    scan = ros.wait_for(heard, "a scan")[0]
    assert entries(scan) == [(name, level, pytest.approx(age, abs=0.3)) for name, level, age in ENTRIES[::2]]
    assert started < scan[0].stamp == scan[1].stamp < time.time()
    assert node.stop() == 0


def test_a_phones_lines_are_published_unless_repeated_or_anothers(ros, heard):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    node = ros.start("signal_node", device="json", port=f"udp://:{address[1]}", tag="mine")
    with socket.socket(type=socket.SOCK_DGRAM) as phone:

        def send(name, age, **more):
            line = {"rssi": [{"anchor": name, "rssi": -60, "age": age}], **more}
            return json.dumps(line).encode() + b"\n"

        ros.wait_for(heard, "a packet", each_turn=lambda: phone.sendto(send("hello", 0), address))
        lines = [
            send("cached", 2),
            send("cached", 2),
            send("other", 0, tag="theirs"),
            send("last", 0, tag="mine"),
        ]
        phone.sendto(b"".join(lines), address)
        ros.wait_for(lambda: heard()[-1][0].anchor == "last", "the last line")
    assert [scan[0].anchor for scan in heard() if scan[0].anchor != "hello"] == ["cached", "last"]
    assert node.stop() == 0
