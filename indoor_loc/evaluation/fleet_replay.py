"""Replays the recordings of a fleet in step, passing offers between its agents as the network would."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import repeat

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate
from indoor_loc.estimators.fleet.agent import Agent
from indoor_loc.measurements import PoseHint
from indoor_loc.recordings.recording import Recording

EXCHANGE_RATE = 10.0
START_SIGMAS = 0.05, 0.05
"""Standard deviations of a given start: metres and radians."""

Network = Callable[[float, str, str], bool]
"""Whether, at a time, what one agent sends reaches another."""


def replay_fleet(
    agents: Mapping[str, Agent], recordings: Mapping[str, Recording], network: Network | None = None
) -> Iterator[tuple[str, Estimate]]:
    """Each agent's poses, in order. An agent leaves the fleet when its recording ends."""
    streams = (zip(repeat(name), recordings[name].readings()) for name in agents)
    readings = heapq.merge(*streams, key=lambda named: named[1].stamp)
    pending = next(readings, None)
    tick = -math.inf
    while pending:
        if not any(r.span[0] <= tick / EXCHANGE_RATE < r.span[1] for r in recordings.values()):
            tick = max(tick, math.floor(pending[1].stamp * EXCHANGE_RATE) - 1)
        before, now, tick = tick / EXCHANGE_RATE, (tick + 1) / EXCHANGE_RATE, tick + 1
        while pending and pending[1].stamp <= now:
            agents[pending[0]].add(pending[1])
            pending = next(readings, None)
        spans = {name: recordings[name].span for name in agents}
        present = {
            name: agents[name] for name, (start, end) in spans.items() if start <= now and before < end
        }
        _exchange(present, now, network)
        for name, agent in present.items():
            yield from zip(repeat(name), agent.poses_until(min(now, spans[name][1])))
        _exchange(present, now, network)


def true_start(name: str, recording: Recording) -> PoseHint:
    """The true pose when the recording begins, to stand in for a dock or an operator."""
    truth, stamp = recording.truth, recording.span[0]
    if truth is None or truth.yaws is None:
        raise InputError(f"{name} has no truth with yaw to take its start from")
    x, y, yaw = (
        float(np.interp(stamp, truth.stamps, v)) for v in (*truth.positions.T[:2], np.unwrap(truth.yaws))
    )
    return PoseHint(stamp, x, y, yaw, *START_SIGMAS)


def _exchange(agents: Mapping[str, Agent], now: float, network: Network | None) -> None:
    for sender, agent in agents.items():
        for offer in agent.offers():
            for receiver, other in agents.items():
                if receiver != sender and (network is None or network(now, sender, receiver)):
                    other.add(offer)
