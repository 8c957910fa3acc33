import math
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from rcl_interfaces.srv import ListParameters

from indoor_loc.simulation.dwm1001 import Dwm1001Emulator
from indoor_loc.simulation.presets import DWM1001
from indoor_loc.simulation.simulate import simulate, true_world
from indoor_loc.wire.standard import to_seconds

CONFIG = Path(__file__).parents[2] / "config"
SCENARIO = replace(DWM1001, duration=120.0)


@pytest.fixture
def tag():
    with Dwm1001Emulator(simulate(SCENARIO)) as emulator:
        yield emulator


def assert_located(ros, tag):
    poses = ros.listen(PoseWithCovarianceStamped, "pose")
    ros.wait_for(lambda: len(poses) > 40, "poses")
    truth = true_world(SCENARIO).motion.position([to_seconds(poses[-1].header.stamp) - tag.started])[0]
    position = poses[-1].pose.pose.position
    assert math.dist((position.x, position.y), truth[:2]) < 1.0


def test_the_nodes_work_from_the_launch_files_parameters(ros, tag):
    files = {"site": CONFIG / "agv_site.yaml", "robot": CONFIG / "agv_robot.yaml"}
    ranging = ros.start("ranging_node", CONFIG / "agv.yaml", port=tag.port)
    fusion = ros.start("fusion_node", CONFIG / "agv.yaml", **files)
    assert_located(ros, tag)
    for pattern, section in yaml.safe_load((CONFIG / "agv.yaml").read_text()).items():
        answer = ros.call(
            ListParameters, f"{pattern.removeprefix('/**/')}/list_parameters", ListParameters.Request()
        )
        assert set(section["ros__parameters"]) <= set(answer.result.names)
    assert (ranging.stop(), fusion.stop()) == (0, 0)


def test_ros2_launch_starts_and_stops_the_agv(ros, tag, tmp_path):
    pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS installation")
    if not shutil.which("ros2"):
        pytest.skip("the ros2 command is absent")
    parameters = tmp_path / "agv.yaml"
    parameters.write_text((CONFIG / "agv.yaml").read_text().replace("/dev/ttyACM0", tag.port))
    arguments = [f"namespace:={ros.namespace}", f"params_file:={parameters}"]
    launch = ros.launch(["ros2", "launch", "--noninteractive", "indoor_loc", "agv.launch.py", *arguments])
    assert_located(ros, tag)
    assert launch.stop() == 0
    assert launch.output.count("process has finished cleanly") == 2


def test_the_demo_scores_the_live_poses_and_writes_a_report(ros, tmp_path):
    demo = ros.launch(
        [sys.executable, "-m", "indoor_loc.ros.demo", "--seconds", "15", "--out", str(tmp_path)]
    )
    assert demo.wait() == 0, demo.output
    assert "FATAL" not in demo.output
    assert float(demo.output.split("RMSE")[1].split()[0]) < 0.5
    assert "RMSE" in (tmp_path / "report.html").read_text()
