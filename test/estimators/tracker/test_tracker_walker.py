import math
from dataclasses import replace

import numpy as np
import pytest
from tracking import assert_valid

from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.evaluation.scores import score
from indoor_loc.measurements import Range, Step
from indoor_loc.recordings.recording import Truth
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.presets import WAREHOUSE

WALKER = Robot("pedestrian", height=1.2)
HEADINGS = np.tile(np.repeat([0.0, 0.5 * math.pi, math.pi, -0.5 * math.pi], [20, 10, 20, 10]), 2)
STAMPS = 0.5 * np.arange(len(HEADINGS) + 1)
TRACK = np.cumsum([(3.0, 2.0), *(0.7 * np.c_[np.cos(HEADINGS), np.sin(HEADINGS)])], axis=0)
TRUTH = Truth(STAMPS, TRACK)


def walk(stride_scale=1.0, axis=0.0, from_east=False, ranged_until=math.inf):
    """Two laps, with a round of noisy ranges at each step."""
    rng, readings = np.random.default_rng(0), []
    for stamp, heading, (x, y) in zip(STAMPS[1:], HEADINGS, TRACK[1:], strict=True):
        length = 0.7 * stride_scale + rng.normal(0, 0.03)
        readings.append(Step(stamp, length, heading + axis + rng.normal(0, 0.03), from_east))
        for name, anchor in WAREHOUSE.site.anchors.items() if stamp < ranged_until else ():
            readings.append(Range(stamp, name, math.dist(anchor.position, (x, y, 1.2)) + rng.normal(0, 0.2)))
    return readings


def test_learns_the_stride_and_the_heading_offset_and_then_does_without_ranges():
    tracker = Tracker(WAREHOUSE.site, WALKER)
    poses = list(replay(tracker, walk(stride_scale=1.2, axis=2.0, ranged_until=45.0)))
    assert_valid(poses)
    assert tracker.status().learnt["stride scale"] == pytest.approx(1.2, abs=0.05)
    assert score(poses, TRUTH, 45.0).worst < 1.5
    assert score(poses, TRUTH, 5.0).coverage > 0.85


@pytest.mark.parametrize(("map_yaw", "known"), [(1.0, True), (None, False)])
def test_a_compass_gives_the_heading_at_once_where_the_map_yaw_is_known(map_yaw, known):
    tracker = Tracker(replace(WAREHOUSE.site, yaw=map_yaw), WALKER)
    readings = [r for r in walk(axis=1.0, from_east=True, ranged_until=0.6) if r.stamp <= 1.5]
    pose = list(replay(tracker, readings))[-1]
    assert pose.heading_known == known
    assert not known or abs(pose.yaw) < 0.1


def test_steps_that_the_pedometer_held_back_are_not_walked_twice():
    """It reports standing until six steps have proved a walk, which the ranges have followed meanwhile."""
    rng, readings = np.random.default_rng(0), []
    stamps = np.arange(0.0, 30.0, 0.1)
    along = 3.0 + 1.4 * (np.clip(stamps, 0.0, 5.0) + np.clip(stamps - 10.0, 0.0, 5.0))
    for stamp, x in zip(stamps, along, strict=True):
        for name, anchor in WAREHOUSE.site.anchors.items():
            readings.append(
                Range(stamp, name, math.dist(anchor.position, (x, 4.0, 1.2)) + rng.normal(0, 0.1))
            )
    readings += [Step(stamp, 0.7, 0.0) for stamp in np.arange(0.5, 5.1, 0.5)]
    readings += [Step(stamp, 0.0, 0.0) for stamp in np.arange(6.0, 10.1, 0.5)]
    readings += [Step(max(stamp, 12.9 + 0.005 * stamp), 0.7, 0.0) for stamp in np.arange(10.5, 15.1, 0.5)]
    poses = list(replay(Tracker(WAREHOUSE.site, WALKER), sorted(readings, key=lambda r: r.stamp)))
    assert score(poses, Truth(stamps, np.c_[along, np.full_like(along, 4.0)]), 10.0).worst < 0.8
