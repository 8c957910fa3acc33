"""Two agents in network namespaces that are joined to each other and to nothing else."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from pathlib import Path

import numpy as np
import pytest
from fleet_member import PAIR
from ros_harness import script_of

from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import write_site

PARTITION = 10.0
# Shared memory would go round the link.
OVER_THE_LINK = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}


def ip(words):
    subprocess.run(["ip", *words.split()], check=True, capture_output=True, text=True)


@pytest.fixture
def networks():
    if os.geteuid() != 0 or not shutil.which("ip"):
        pytest.skip("network namespaces need root and the ip command")
    names, made = {agent: f"indoor_loc_{uuid.uuid4().hex[:8]}" for agent in PAIR.members}, []
    try:
        try:
            for name in names.values():
                ip(f"netns add {name}")
                made.append(name)
            ip(f"-n {made[0]} link add radio type veth peer name radio netns {made[1]}")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"this system gives no network namespaces: {error.stderr.strip()}")
        for host, name in enumerate(made, start=1):
            ip(f"-n {name} address add 192.0.2.{host}/24 dev radio")
            ip(f"-n {name} link set lo up")
            ip(f"-n {name} link set radio up")
        yield names
    finally:
        for name in made:
            ip(f"netns delete {name}")


def poses_of(member):
    return [
        json.loads(line) for line in member.output.splitlines() if line.startswith("{") and line.endswith("}")
    ]


def test_two_agents_cooperate_survive_a_partition_and_rejoin(networks, ros, tmp_path):
    site, robot, start, nodes, members = tmp_path / "site.yaml", tmp_path / "robot.yaml", time.time(), {}, {}
    write_site(PAIR.members["picker"].site, site)
    write_robot(PAIR.members["picker"].robot, robot)
    for agent, network in networks.items():
        inside = ["ip", "netns", "exec", network]
        settings = f"--ros-args -r __ns:=/{agent} -p agent:={agent} -p site:={site} -p robot:={robot}"
        nodes[agent] = ros.launch([*inside, *script_of("fusion_node"), *settings.split()], OVER_THE_LINK)
        sensors = [sys.executable, Path(__file__).with_name("fleet_member.py"), agent, str(start)]
        members[agent] = ros.launch([*inside, *sensors], OVER_THE_LINK)

    def latest(holds):
        return next((pose for pose in poses_of(members["picker"])[-1:] if holds(pose)), None)

    def after_cooperating():
        met = ros.wait_for(lambda: latest(lambda pose: pose["peers"] == ["agv2"]), "the peer")
        return ros.wait_for(lambda: latest(lambda pose: pose["stamp"] > met["stamp"] + 5))

    before = after_cooperating()
    ip(f"-n {networks['agv2']} link set radio down")
    healed = time.time() + PARTITION
    apart = ros.wait_for(lambda: latest(lambda pose: pose["stamp"] > healed))
    ip(f"-n {networks['agv2']} link set radio up")
    after = after_cooperating()

    assert apart["peers"] == ["agv2 (silent)"]
    assert "Coasting" in nodes["picker"].output
    assert max(before["sigma"], after["sigma"]) < apart["sigma"]
    assert after["error"] < min(1.0, 3 * after["sigma"])
    for agent, member in members.items():
        stamps = [pose["stamp"] for pose in poses_of(member) if pose["stamp"] >= before["stamp"]]
        assert stamps[-1] > healed
        assert np.diff(stamps) == pytest.approx(0.05, abs=1e-5)
        assert nodes[agent].stop() == 0
