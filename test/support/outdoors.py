"""Running an estimator over a scenario, and writing NMEA."""

from functools import reduce
from operator import xor

import numpy as np

from benchmarks.doorway import worst_jump
from indoor_loc.evaluation.scores import score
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
        return worst_jump(self.poses, self.truth)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"
