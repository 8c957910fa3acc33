"""CPU time of contenders that take turns, so that all meet the same state of the machine."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.measurements import Range
from indoor_loc.methods import create_estimator
from indoor_loc.replay import replay
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate, true_world

ROUNDS = 5
MAX_ERROR = 0.5


def fastest(contenders: Sequence[Callable[[], object]], rounds: int = ROUNDS) -> list[float]:
    """Seconds for each, in its best round."""

    def timed(contender: Callable[[], object]) -> float:
        began = time.process_time()
        contender()
        return time.process_time() - began

    return [min(own) for own in zip(*([*map(timed, contenders)] for _ in range(rounds)), strict=True)]


class _Watched(Tracker):
    largest_state = 0

    def observe(self, belief: Belief) -> None:
        self.largest_state = max(self.largest_state, len(belief.hypotheses[0].state.mean))


class Workload:
    """A simulated run in memory. Calling it does the tracker's and the checker's work, up to the poses."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.readings = scenario, list(simulate(scenario).readings())
        self.ranges = [reading for reading in self.readings if isinstance(reading, Range)]
        watched = _Watched(scenario.site, scenario.robot)
        *_, pose = replay(watched, self.readings)
        self.state_size = watched.largest_state
        (true,) = true_world(scenario).motion.position(np.array([pose.stamp]))
        if (error := math.dist(pose.position[:2], true[:2])) > MAX_ERROR:
            raise RuntimeError(f"the tracker ends {error:.1f} m off, so its speed means nothing")

    def __call__(self) -> None:
        for _ in replay(create_estimator(self.scenario.site, self.scenario.robot), self.readings):
            pass
