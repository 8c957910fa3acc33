"""Whole chains, fed in real time, whose nodes are killed and started again one after another."""

import heapq
import itertools
import json
import math
import signal
import socket
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import Imu as ImuMessage
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger

from benchmarks.live import SCENARIO, imu_message
from indoor_loc.measurements import Imu, Light, Odometry, Range
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.recordings.messages.standard import level_pose, to_seconds
from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import write_site
from indoor_loc.ros import diagnostics
from indoor_loc.ros.simulator_node import Base
from indoor_loc.simulation.dwm1001 import Shell, lec_lines
from indoor_loc.simulation.lamps import Lighting
from indoor_loc.simulation.office import OFFICE
from indoor_loc.simulation.presets import LAMPS
from indoor_loc.simulation.radio import Ranging
from indoor_loc.simulation.simulate import simulate, true_world
from indoor_loc.simulation.walk import Walk

RECOVERY = 5.0
AGV = replace(
    SCENARIO,
    duration=300.0,
    site=replace(SCENARIO.site, luminaires=LAMPS.site.luminaires),
    robot=replace(SCENARIO.robot, photodiode=LAMPS.robot.photodiode),
    route=replace(LAMPS.route, stops=(), pause=0.5),
    ranging=Ranging(sequential=False),
    light=Lighting(),
)
ROUND_A_CORNER = Walk(((0.0, 0.0), (3.5, 0.0), (3.5, 500.0)), pause=1.0)
WALKER = replace(OFFICE, duration=300.0, route=ROUND_A_CORNER, walls=None, rssi=None)


@contextmanager
def playing(events, act, skip_after=math.inf):
    """Calls act(event, started) on a thread as each (stamp, event) falls due. Gives the time of stamp 0.

    On a busy machine the thread falls behind. Readings that are timed on arrival would then tell of where the
    robot used to be, so those more than `skip_after` seconds overdue are lost.
    """
    started, ending = time.time(), threading.Event()

    def play():
        for stamp, event in events:
            if ending.wait(max(started + stamp - time.time(), 0.0)):
                return
            if time.time() - started - stamp < skip_after:
                act(event, started)

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield started
    finally:
        ending.set()
        thread.join()


def files_of(scenario, folder):
    write_site(scenario.site, folder / "site.yaml")
    write_robot(scenario.robot, folder / "robot.yaml")
    return {"site": folder / "site.yaml", "robot": folder / "robot.yaml"}


def stamp_of(message):
    return to_seconds(message.header.stamp)


def kill(node):
    assert node.stop(signal.SIGKILL) == -signal.SIGKILL


def port_is(words):
    return lambda status: status.name.endswith("ranging_node: device") and words in status.message


class Vehicle:
    """A base with an IMU, a DWM1001 on a serial cable, and a light receiver that dials in over TCP."""

    def __init__(self, ros, cable, light_port):
        self.base_is_down = self.unheard = False
        """While unheard, the tag's lines name the anchor DEAD, so that they can be told apart later."""
        self._cable, self._light_port, self._shell, self._socket = cable, light_port, Shell(True), None
        self._base, self._imu = Base(ros.node, 0.0), ros.node.create_publisher(ImuMessage, "imu", 100)
        self._plugged, self._lock = True, threading.Lock()

    @staticmethod
    def events(recording):
        def onboard():
            for (stamp, kind), group in itertools.groupby(recording.readings(), lambda r: (r.stamp, type(r))):
                if kind is not Range:
                    epoch = list(group)
                    yield stamp, epoch if kind is Light else epoch[0]

        return heapq.merge(onboard(), lec_lines(recording), key=lambda event: event[0])

    def act(self, event, started):
        if self.base_is_down and isinstance(event, Imu | Odometry):
            return
        if isinstance(event, Imu):
            self._imu.publish(imu_message(event, started + event.stamp))
        elif isinstance(event, Odometry):
            self._base.started = started
            self._base.roll(event)
        elif isinstance(event, list):
            self._send_light(" ".join(f"{each.luminaire}={each.rss:.1f}" for each in event) + "\n")
        else:
            self._send_ranges(event)

    @contextmanager
    def unplugged(self):
        with self._lock:
            self._plugged = False
            self._cable.unplug()
        try:
            yield
        finally:
            self._cable.plug()
            self._shell, self._plugged = Shell(), True  # It has lost power, and boots with the stream off.

    def hang_up(self):
        if self._socket:
            self._socket.close()
        self._socket = None

    def _send_ranges(self, line):
        with self._lock:
            if self._plugged:
                answer = self._shell.answer(self._cable.received(), time.monotonic())
                line = b"DIST,1,AN0,DEAD,0.00,0.00,0.00,1.00\r\n" if self.unheard else line
                self._cable.send(answer + line * self._shell.streaming)

    def _send_light(self, line):
        try:
            self._socket = self._socket or socket.create_connection(("127.0.0.1", self._light_port))
            self._socket.sendall(line.encode())
        except OSError:
            self.hang_up()


def test_an_agvs_nodes_are_killed_and_its_tag_is_unplugged(ros, tmp_path, cable, free_port):
    files, memory, truth = files_of(AGV, tmp_path), tmp_path / "memory.json", true_world(AGV).motion
    settings = {
        "fusion_node": files | {"memory": memory},
        "ranging_node": {"port": cable.port},
        "photodiode_node": files | {"format": "rss", "port": f"tcp-listen://:{free_port}"},
    }
    nodes = {name: ros.start(name, **parameters) for name, parameters in settings.items()}
    poses = ros.listen(PoseWithCovarianceStamped, "pose")
    ranges = ros.listen(PointCloud2, "ranges")
    vehicle = Vehicle(ros, cable, free_port)

    def restart(name):
        nodes[name] = ros.start(name, **settings[name])

    def error(pose):
        return math.dist(level_pose(pose, "map")[:2], truth.position([stamp_of(pose) - started])[0, :2])

    def go_astray(*silent):
        """Or the wheels alone would keep the pose right."""
        vehicle.base_is_down = True
        for words in ("Coasting", *(f"{topic} has been silent" for topic in silent)):
            ros.diagnostic(words)
        ros.wait_for(lambda: error(poses[-1]) > 0.8, "a wrong pose")
        vehicle.base_is_down = False

    def assert_recovers(topic):
        """From when fusion_node hears the readings, as DDS may take seconds to connect a new process."""
        ros.diagnostic(lambda status: status.name.endswith(f"/{topic}") and status.message == "Received")
        back = time.time() - diagnostics.PERIOD
        right = ros.wait_for(lambda: next((p for p in poses if stamp_of(p) > back and error(p) < 0.4), None))
        assert stamp_of(right) - back < RECOVERY
        ros.diagnostic("Tracking")

    with playing(vehicle.events(simulate(AGV)), vehicle.act, skip_after=0.2) as started:
        assert_recovers("ranges")
        assert_recovers("light")

        kill(nodes["ranging_node"])
        kill(nodes["photodiode_node"])
        vehicle.unheard = True
        go_astray("ranges", "light")
        restart("photodiode_node")
        assert_recovers("light")

        kill(nodes["photodiode_node"])
        go_astray()
        vehicle.unheard = False
        restart("ranging_node")
        assert_recovers("ranges")

        with vehicle.unplugged():
            ros.diagnostic(port_is("not found"))
            go_astray("ranges")
        assert_recovers("ranges")
        assert ranges
        assert "DEAD" not in {reading.anchor for cloud in ranges for reading in from_cloud(cloud)}
        stamps = [stamp_of(pose) for pose in poses]
        assert max(b - a for a, b in itertools.pairwise(stamps)) == pytest.approx(0.05, abs=1e-3)

        # Each reset rewrites the memory file, so the node dies amid a run of writes.
        reset = ros.node.create_client(Trigger, "fusion_node/reset")
        ros.wait_for(reset.service_is_ready, "the reset service")
        ros.wait_for(memory.exists, each_turn=lambda: [reset.call_async(Trigger.Request()) for _ in range(9)])
        kill(nodes["fusion_node"])
        assert json.loads(memory.read_text())["errors"] == {}
        restart("fusion_node")
        poses.clear()
        ros.diagnostic(f"Started from {memory}")
        assert_recovers("ranges")
    vehicle.hang_up()
    assert (nodes["fusion_node"].stop(), nodes["ranging_node"].stop()) == (0, 0)
    assert json.loads(memory.read_text())["errors"]


def test_a_walkers_nodes_are_killed_and_the_track_goes_straight_on(ros, tmp_path, free_port):
    files, radio = files_of(WALKER, tmp_path), {"device": "json", "port": f"udp://:{free_port}"}
    # With no compass and no anchors, nothing would put a wrong heading right.
    fusion = ros.start("fusion_node", method="pdr", remap={"imu": "~/imu"}, **files)
    pdr, signals = ros.start("pdr_node"), ros.start("signal_node", **radio)
    poses, scans = ros.listen(PoseWithCovarianceStamped, "pose"), ros.listen(PointCloud2, "rssi")
    samples, levels = ros.publisher(ImuMessage, "imu"), itertools.cycle(range(-80, -40))
    ros.diagnostic("No fix yet")

    def act(imu, started):
        samples.publish(imu_message(imu, started + imu.stamp))
        with suppress(OSError):
            scan = {"rssi": [{"anchor": "ap", "rssi": next(levels)}]}
            phone.sendto(json.dumps(scan).encode(), ("127.0.0.1", free_port))

    events = ((imu.stamp, imu) for imu in simulate(WALKER).readings())
    with socket.socket(type=socket.SOCK_DGRAM) as phone, playing(events, act) as started:
        ros.wait_for(lambda: scans and poses and level_pose(poses[-1], "map")[1] > 2, "the corner")
        kill(pdr)
        kill(signals)
        killed, count = time.time(), len(poses)
        pdr, signals = ros.start("pdr_node"), ros.start("signal_node", **radio)
        ros.wait_for(lambda: len(poses) > count + 7 and stamp_of(scans[-1]) > killed, "steps and scans")

    # This method gives a pose a step.
    track = np.array([level_pose(pose, "map") for pose in poses[count - 1 :]])
    assert track[:, 2] == pytest.approx(math.pi / 2, abs=0.3)
    assert np.linalg.norm(np.diff(track[:, :2], axis=0), axis=1).max() < 1.0
    walked = true_world(WALKER).motion.travel([stamp_of(poses[i]) - started for i in (count - 1, -1)])
    assert 2.0 < track[-1, 1] - track[0, 1] < 1.1 * (walked[1] - walked[0])
    assert (fusion.stop(), pdr.stop(), signals.stop()) == (0, 0, 0)
