"""Drives the default estimator as fusion_node does: readings as they arrive, and poses by the clock."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from benchmarks.faults.run import Message, Run
from indoor_loc.estimate import Estimate, Estimator
from indoor_loc.estimators.method import DEFAULT_RATE
from indoor_loc.methods import create_estimator
from indoor_loc.ros.time_limits import GRACE, MAX_LEAD, MAX_SKEW, MAX_STEP_BACK, MAX_STEP_FORWARD

PERIOD = 1 / DEFAULT_RATE


class Published(NamedTuple):
    time: float
    """The true time for which a subscriber takes the pose."""
    pose: Estimate
    life: int
    """How often the estimator has been started afresh."""


def published(run: Run) -> Iterator[Published]:
    site, robot = run.scenario.site, run.scenario.robot
    waiting = deque(sorted(run.messages, key=lambda message: message.arrives))
    estimator, life = create_estimator(site, robot), 0
    time, clock = 0.0, run.epoch
    while (time := time + PERIOD - clock % PERIOD + GRACE) < run.scenario.duration:
        while waiting and waiting[0].arrives <= time:
            _deliver(run, waiting.popleft(), estimator)
        previous, clock = clock, time + run.clock_offset(time)
        if not -MAX_STEP_BACK <= clock - previous <= MAX_STEP_FORWARD:
            estimator, life = create_estimator(site, robot), life + 1
        for pose in estimator.poses_until(clock):
            # Poses for stamps that the clock skipped all describe the instant of its jump.
            yield Published(time - min(clock - pose.stamp, PERIOD), pose, life)
        status = estimator.status() if time % 5.0 < PERIOD else None
        if status and not all(map(math.isfinite, status.learnt.values())):
            raise ArithmeticError(f"the diagnostics are not finite: {status.learnt}")


def _deliver(run: Run, message: Message, estimator: Estimator) -> None:
    received = message.arrives + run.clock_offset(message.arrives)
    stamp = message.reading.stamp + run.clock_offset(message.taken) if message.stamped else received
    if abs(stamp - received) <= MAX_SKEW:
        estimator.add(replace(message.reading, stamp=received if stamp - received > MAX_LEAD else stamp))
