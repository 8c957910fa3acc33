import math

import pytest

from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.measurements import PoseFix, Step
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Site


@pytest.mark.parametrize("from_east", [True, False])
@pytest.mark.parametrize("pause", [1.0, 3.3, 6.0])
def test_a_turn_while_the_pedometer_is_silent_is_not_lost(pause, from_east):
    out = [Step(n / 2, 0.7, 0.0, from_east) for n in range(1, 41)]
    fixes = [PoseFix(float(second), 1.4 * second, 0.0, 1.0, 0.0, 1.0) for second in range(21)]
    back = [Step(20 + pause + n / 2, 0.7, math.pi, from_east) for n in range(20)]
    readings = sorted([*out, *fixes, *back], key=lambda reading: reading.stamp)
    poses = list(replay(Tracker(Site(yaw=0.0), Robot("pedestrian", 1.2), 5.0), readings))
    early, late = (next(pose for pose in poses if pose.stamp >= back[n].stamp) for n in (4, 14))
    assert (late.position - early.position)[:2] == pytest.approx((-7, 0), abs=1)
