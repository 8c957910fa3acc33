"""fusion_node through a lift ride, and the demo's barometer."""

import json
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from installations import Installation
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import FluidPressure
from std_msgs.msg import String
from std_srvs.srv import Trigger
from test_commissioning import Drive
from test_fusion_node import FILES, values
from visualization_msgs.msg import MarkerArray

from indoor_loc.recordings.messages.standard import from_pressure
from indoor_loc.recordings.site_file import read_site
from indoor_loc.ros.messages import LATCHED
from indoor_loc.ros.tf_messages import TFMessage
from indoor_loc.simulation import drive
from indoor_loc.simulation.presets import LIFT
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Floor

ROUTE = drive.Drive(((13, 2), (17, 2), (17, 10), (3, 10), (3, 2)), stops=(1,), pause=15.0, head_start=13.0)


def plan(folder, width):
    (folder / f"{width}.pgm").write_bytes(b"P5 %d 20 255\n" % width + b"\xfe" * 20 * width)
    (path := folder / f"{width}.yaml").write_text(f"image: {width}.pgm\nresolution: 1\norigin: [-1, -1, 0]\n")
    return path


@pytest.mark.skipif(not find_spec("bond"), reason="bond is absent; `make test` generates it")
def test_a_late_subscriber_learns_the_floor_and_nav2_stays_level(ros, tmp_path):
    route = replace(LIFT.route, route=ROUTE, lift=(17, 2))
    ride = simulate(
        replace(LIFT, route=route, imu=None, duration=22.0, ranging=replace(LIFT.ranging, rate=4.0))
    )
    floors = {0: Floor(0.0, "lobby", plan(tmp_path, 30)), 1: Floor(4.0, "stores", plan(tmp_path, 25))}
    site = replace(ride.site, floors=ride.site.floors | floors)
    own = Installation(site, ride.robot, tuple(ride.readings()), ride.truth)
    early, plans = ros.listen(String, "floor", LATCHED), ros.listen(OccupancyGrid, "floor_plan", LATCHED)
    settings = {
        "replace_amcl": True,
        "autostart_node": True,
        "tf_child": "base",
        "found_site": tmp_path / "found.yaml",
    }
    agv = Drive(ros, own, tmp_path, memory=(memory := tmp_path / "memory.json"), **settings)
    agv.until(22)

    late, markers = ros.listen(String, "floor", LATCHED), ros.listen(MarkerArray, "markers")
    poses, steered = (ros.listen(PoseWithCovarianceStamped, name, LATCHED) for name in ("pose", "amcl_pose"))
    links = ros.listen(TFMessage, "tf")
    ros.wait_for(lambda: late and markers and poses and steered and links, each_turn=agv.creep)
    assert [each.data for each in early] == ["lobby", "stores"]
    assert [each.data for each in late] == ["stores"]
    assert values(ros.diagnostic(lambda status: status.name.endswith(": pose")))["floor"] == "stores"
    assert [(each.info.width, each.info.origin.position.z) for each in plans[-2:]] == [(30, 0.0), (25, 4.0)]
    drawn = [marker.pose.position.z for marker in markers[-1].markers if marker.ns == "anchors"]
    assert drawn == [anchor.position[2] for anchor in site.anchors.values() if anchor.floor == 1]
    assert poses[-1].pose.pose.position.z == pytest.approx(4.0 + ride.robot.height, abs=0.1)
    levels = steered[-1].pose.pose.position.z, links[-1].transforms[0].transform.translation.z
    assert levels == pytest.approx([ride.robot.height] * 2, abs=0.01)
    assert json.loads(memory.read_text())["pose"]["floor"] == 1

    assert ros.call(Trigger, "fusion_node/save_site", Trigger.Request()).success
    saved = read_site(tmp_path / "found.yaml")
    assert np.array([saved.anchors[name].position for name in site.anchors]) == pytest.approx(
        np.array([anchor.position for anchor in site.anchors.values()]), abs=0.3
    )
    assert ros.call(Trigger, "fusion_node/reset", Trigger.Request()).success
    ros.wait_for(lambda: late[-1].data == "", "an unknown floor")
    assert agv.node.stop() == 0


def test_the_demo_has_a_barometer_where_the_site_has_floors(ros, tmp_path):
    floors = "floors: {0: {elevation: 0}, 1: {elevation: 4}}"
    (site := tmp_path / "site.yaml").write_text(f"{FILES['site'].read_text()}\n{floors}\n")
    heard = ros.listen(FluidPressure, "pressure")
    node = ros.start("simulator_node", site=site, robot=FILES["robot"], port=tmp_path / "tag", duration=80)
    ros.wait_for(lambda: len(heard) > 2, "pressure")
    assert from_pressure(heard[-1]).pressure == pytest.approx(LIFT.barometer.ground, abs=100)
    assert node.stop() == 0
