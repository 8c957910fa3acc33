"""Running the tracker over simulated readings."""

from dataclasses import replace

import numpy as np

from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.evaluation.scores import score
from indoor_loc.replay import replay
from indoor_loc.simulation.presets import DRONE, WAREHOUSE
from indoor_loc.simulation.simulate import simulate

CLEAR_WAREHOUSE = replace(WAREHOUSE, ranging=replace(WAREHOUSE.ranging, blockage=None), duration=30.0)
CLEAR_DRONE = replace(DRONE, ranging=replace(DRONE.ranging, blockage=None), duration=20.0)


class Run:
    def __init__(self, scenario, edit=None, robot=None):
        """`edit` changes the list of readings, and `robot` is what the tracker is told."""
        recording = simulate(scenario)
        readings = list(recording.readings())
        self.truth = recording.truth
        self.tracker = Tracker(recording.site, robot or recording.robot)
        self.poses = list(replay(self.tracker, edit(readings) if edit else readings))
        self.status = self.tracker.status()

    def scores(self, start=5.0, end=np.inf):
        return score([pose for pose in self.poses if pose.stamp <= end], self.truth, start)

    def pose_at(self, stamp):
        return min(self.poses, key=lambda pose: abs(pose.stamp - stamp))

    def yaw_error(self, stamp):
        true = np.interp(stamp, self.truth.stamps, np.unwrap(self.truth.yaws))
        return abs((self.pose_at(stamp).yaw - true + np.pi) % (2 * np.pi) - np.pi)


def changed(kind, when, **fields):
    """An edit that sets fields, each by a function of the reading, wherever `when` holds."""

    def change(reading):
        if isinstance(reading, kind) and when(reading):
            return replace(reading, **{name: value(reading) for name, value in fields.items()})
        return reading

    return lambda readings: [change(reading) for reading in readings]


def assert_valid(poses):
    assert poses
    assert np.all(np.diff([pose.stamp for pose in poses]) > 0)
    assert np.isfinite([(*pose.position, *pose.orientation, *pose.twist.velocity) for pose in poses]).all()
    covariances = np.array([pose.covariance for pose in poses])
    assert np.allclose(covariances, covariances.transpose(0, 2, 1))
    assert np.linalg.eigvalsh(covariances).min() > 0
