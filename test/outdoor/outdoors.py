"""Running an estimator over a scenario, and writing NMEA."""

from functools import reduce
from operator import xor

import numpy as np

from indoor_loc.evaluation.scores import score
from indoor_loc.evaluation.track import interpolate
from indoor_loc.methods import create_estimator
from indoor_loc.replay import replay
from indoor_loc.simulation.simulate import simulate


class Outing:
    def __init__(self, scenario, method="tracker", edit=lambda reading: reading):
        """`edit` gives a reading's replacement, or None to drop it."""
        recording = simulate(scenario)
        estimator = create_estimator(recording.site, recording.robot, method)
        self.poses = list(replay(estimator, filter(None, map(edit, recording.readings()))))
        self.status, self.truth = estimator.status(), recording.truth

    def scores(self, start=5.0, end=np.inf):
        return score([pose for pose in self.poses if pose.stamp <= end], self.truth, start)

    def worst_jump(self):
        """The largest step that the robot did not make, in sigmas of what was claimed before it."""
        stamps = np.array([pose.stamp for pose in self.poses])
        true = interpolate(stamps, self.truth.stamps, self.truth.positions[:, :2])
        jumps = np.diff([pose.position[:2] for pose in self.poses] - true, axis=0)
        claims = np.linalg.inv([pose.covariance[:2, :2] for pose in self.poses[:-1]])
        return np.sqrt(np.einsum("ni,nij,nj->n", jumps, claims, jumps).max())


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"
