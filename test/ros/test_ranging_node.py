"""From bytes on a real transport to messages over DDS."""

import shlex
import socket
import time
from contextlib import ExitStack, suppress
from itertools import pairwise

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import PointCloud2

from benchmarks.fuzz.frames import FRAMES, device_of, linktrack_tag
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.simulation.dwm1001 import Shell


def ranges_in(cloud):
    return [(reading.anchor, reading.distance) for reading in from_cloud(cloud)]


@pytest.mark.parametrize(
    ("name", "commands", "awaited"),
    [
        ("dwm3001cdk current", "INITF -MULTI", b"INITF -MULTI\r\n"),
        ("mauwb at", "", b"AT+SETRPT=1\r\n"),
        ("esp32_ftm idf", "ftm -I -s hall; ftm -I -s dock", b"ftm -I -s dock\r\n"),
    ],
)
def test_a_serial_device_is_started_and_published(ros, cable, name, commands, awaited):
    frame, expected = FRAMES[name]
    clouds, typed = ros.listen(PointCloud2, "ranges"), bytearray()
    node = ros.start("ranging_node", device=device_of(name), port=cable.port, commands=commands)

    def answer():
        typed.extend(cable.received())
        if awaited in typed or b"hall" in typed:
            cable.send(frame)

    ros.wait_for(lambda: clouds and awaited in typed, "ranges", each_turn=answer)
    assert ranges_in(clouds[0]) == expected
    assert node.stop() == 0


def test_a_dwm1001_is_plugged_in_late_and_started(ros, cable):
    frame, expected = FRAMES["dwm1001 lec"]
    cable.unplug()
    clouds, shell = ros.listen(PointCloud2, "ranges"), Shell()
    node = ros.start("ranging_node", device="dwm1001", port=cable.port, tag="front")
    assert ros.diagnostic("not found").level == DiagnosticStatus.ERROR
    cable.plug()

    def answer():
        cable.send(shell.answer(cable.received(), time.monotonic()) + frame * shell.streaming)

    plugged = time.time()
    assert ros.diagnostic("receiving", each_turn=answer).level == DiagnosticStatus.OK
    ros.wait_for(lambda: clouds, "ranges", each_turn=answer)
    assert ranges_in(clouds[0]) == expected
    assert all(r.tag == "front" and plugged < r.stamp < time.time() for r in from_cloud(clouds[0]))
    assert node.stop() == 0
    assert node.output.count("not found") == 1
    assert "Traceback" not in node.output


def test_a_linktrack_capture_is_played_whole(ros, tmp_path):
    (tmp_path / "capture").write_bytes(b"".join(linktrack_tag([n], 20 * n) for n in range(1, 21)))
    clouds = ros.listen(PointCloud2, "ranges")
    ros.start("ranging_node", device="linktrack", port=f"file:{tmp_path}/capture")
    ros.wait_for(lambda: len(clouds) == 20, "every epoch")
    assert [ranges_in(cloud) for cloud in clouds] == [[("0", n)] for n in range(1, 21)]


def test_a_makerfabs_tag_connects_over_tcp(ros, free_port):
    frame, expected = FRAMES["makerfabs links"]
    clouds = ros.listen(PointCloud2, "ranges")
    ros.start("ranging_node", device="makerfabs", port=f"tcp-listen://:{free_port}")
    with ExitStack() as stack:

        def connect():
            with suppress(ConnectionRefusedError):
                return stack.enter_context(socket.create_connection(("127.0.0.1", free_port)))

        board = ros.wait_for(connect, "the listener")
        board.sendall(b"GET / HTTP/1.1\r\n\r\n")
        ros.wait_for(lambda: clouds, "ranges", each_turn=lambda: board.sendall(frame))
    assert ranges_in(clouds[0]) == expected


def test_iw_runs_as_a_child_process(ros, tmp_path):
    frame, expected = FRAMES["iw_ftm result"]
    (tmp_path / "output").write_bytes(frame)
    clouds = ros.listen(PointCloud2, "ranges")
    ros.start("ranging_node", device="iw_ftm", port="exec:" + shlex.join(["cat", str(tmp_path / "output")]))
    ros.wait_for(lambda: len(clouds) >= 2, "two runs")
    assert ranges_in(clouds[1]) == expected


def test_json_over_udp_is_filtered_by_tag_and_stamped_by_its_own_clock(ros, free_port):
    clouds = ros.listen(PointCloud2, "tdoa")
    ros.start("ranging_node", device="json", port=f"udp://:{free_port}", tag="mine")
    line = '{"t": %f, "tag": "%s", "tdoa": [{"anchor": "a", "reference": "b", "difference": %d}]}\n'

    def send():
        now = time.monotonic()
        lines = line % (now, "other", 9) + line % (now, "mine", 1) + line % (now - 0.5, "mine", 2)
        phone.sendto(lines.encode(), ("127.0.0.1", free_port))

    with socket.socket(type=socket.SOCK_DGRAM) as phone:
        ros.wait_for(lambda: len(clouds) >= 20, "differences", each_turn=send)
    readings = [reading for cloud in clouds for reading in from_cloud(cloud)]
    assert {(r.tag, r.anchor, r.reference, r.difference) for r in readings} == {
        ("mine", "a", "b", 1),
        ("mine", "a", "b", 2),
    }
    gaps = sorted(a.stamp - b.stamp for a, b in pairwise(readings) if a.difference == 1)
    assert gaps[len(gaps) // 2] == pytest.approx(0.5, abs=0.01)


def test_a_wrong_port_ends_the_node_with_one_line(ros):
    node = ros.start("ranging_node", port="udp://:none")
    assert node.wait() == 2
    assert node.output.splitlines()[-1].startswith("ranging_node: port 'udp://:none' is not understood")
