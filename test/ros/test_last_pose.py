import json
import math
from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.core.rigid import Rigid
from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.estimate import Estimate, Status
from indoor_loc.robot import Robot
from indoor_loc.ros.diagnostics import WARN
from indoor_loc.ros.last_pose import LastPose, Place
from indoor_loc.ros.memory import Memory


def planar(x, y, yaw):
    return Rigid((x, y, 0.0), yaw_quaternion(yaw))


LEFT, ODOMETRY, NEXT_DAY = planar(5, 5, math.pi / 2), planar(20, 0, 0), 90_000.0


def fix(stamp, x, y):
    return Estimate.of_position(stamp, np.array([x, y, 0.0]), 0.5 * np.eye(3))


@pytest.mark.parametrize(
    ("parked", "found", "odometry", "yaw"),
    [
        pytest.param(True, fix(NEXT_DAY, 5.1, 5), Rigid(), math.pi / 2, id="switched on in its place"),
        pytest.param(True, fix(NEXT_DAY, 5.6, 5), Rigid(), None, id="moved while off"),
        pytest.param(False, fix(NEXT_DAY, 5, 5), Rigid(), None, id="power cut while it turned"),
        pytest.param(False, fix(8, 5, 8), planar(23, 0, 1), math.pi / 2 + 1, id="drove on through a crash"),
        pytest.param(True, fix(8, 5, 5), planar(20, 0, -1), math.pi / 2 - 1, id="turned during a crash"),
        pytest.param(True, fix(NEXT_DAY, 5, 5), planar(20, 0, 1), None, id="turned at some time"),
        pytest.param(False, fix(8, 5, 8), planar(3, 0, 1), None, id="odometry restarted as well"),
    ],
)
def test_the_heading_is_restored_only_if_all_agrees(parked, found, odometry, yaw):
    last = LastPose(Place(1.0, LEFT, ODOMETRY, parked), print)
    last.recall(Robot("wheeled", tags={"0": (0.2, 0.0, 0.4)}))
    hint = last.hint(found, odometry)
    assert last.hint(replace(found, stamp=found.stamp + 4), odometry) is None
    assert (hint and hint.yaw) == pytest.approx(yaw)
    assert (last.place is None) == (yaw is None)


@pytest.mark.parametrize(
    ("floor", "stamp", "odometry", "is_restored"),
    [
        pytest.param(2, NEXT_DAY, Rigid(), True, id="switched on upstairs"),
        pytest.param(3, NEXT_DAY, Rigid(), False, id="taken to the same spot of another floor"),
        pytest.param(3, 8, ODOMETRY, True, id="rode on through a crash"),
    ],
)
def test_the_place_is_on_a_floor(tmp_path, floor, stamp, odometry, is_restored):
    def at(stamp, floor):
        return replace(fix(stamp, 5, 5), position=np.array([5, 5, 4.0 * floor]), floor=floor)

    last, memory = LastPose(None, print), Memory(path := tmp_path / "memory.json", [])
    for second, on in enumerate((0, 0, 0, 2)):
        last.note(at(second, on), ODOMETRY, is_trusted=True)
        memory.keep_place(last.place)
    last = LastPose(Memory(path, []).place, print)
    last.recall(Robot("wheeled"))
    assert (last.hint(at(stamp, floor), odometry) is not None) == is_restored


def test_the_file_says_at_once_that_the_robot_has_set_off(tmp_path):
    path, last = tmp_path / "memory.json", LastPose(None, print)
    memory, parked = Memory(path, []), []
    for stamp, yaw in enumerate((0.0, 0.0, 0.0, 0.4, 0.8, 0.8)):
        last.note(Estimate(stamp, np.zeros(3), yaw_quaternion(yaw), np.eye(6) / 100), None, is_trusted=True)
        memory.keep_place(last.place)
        parked.append(Memory(path, []).place.parked)
    assert parked == [False, True, True, False, False, True]
    assert Memory(path, []).place.is_near(planar(0, 0, 0.8))
    last.note(fix(9.0, 3, 0), None, is_trusted=False)
    memory.keep_place(last.place)
    assert Memory(path, []).place is None


@pytest.mark.parametrize("wrong", [{"map": [1, 2]}, {"map": [1, 2, math.nan]}, {"odom": "x"}, {"stamp": []}])
def test_a_damaged_pose_is_a_warning(tmp_path, wrong):
    Memory(path := tmp_path / "memory.json", []).keep_place(Place(1.0, LEFT, ODOMETRY, True))
    stored = json.loads(path.read_text())
    path.write_text(json.dumps(stored | {"pose": stored["pose"] | wrong}))
    memory = Memory(path, [])
    assert (memory.place, next(memory.findings()).level) == (None, WARN)


def test_biases_of_the_old_site_are_not_saved_for_the_new(tmp_path):
    (site := tmp_path / "site.yaml").write_text("one")
    memory = Memory(tmp_path / "memory.json", [site])
    memory.keep(Status("tracking", memory={"a": (0.1, 0.01)}))
    site.write_text("two")
    memory.change_site(site)
    memory.keep(Status("tracking", memory={"b": (0.2, 0.01)}))
    assert Memory(tmp_path / "memory.json", [site]).errors == {"b": (0.2, 0.01)}
