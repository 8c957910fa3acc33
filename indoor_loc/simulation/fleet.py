"""Simulated fleets: a scenario for each agent, and ranges between them."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from indoor_loc.measurements import Measurement
from indoor_loc.recordings.recording import Recording
from indoor_loc.robot import Robot
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.onboard import Wheels
from indoor_loc.simulation.piconet import Piconet
from indoor_loc.simulation.radio import Ranging
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate, true_world
from indoor_loc.site import Anchor, Site


@dataclass(frozen=True)
class Fleet:
    """Its seed and duration replace those of the scenarios. Peers range between their body origins."""

    members: Mapping[str, Scenario]
    piconet: Piconet = Piconet()  # noqa: RUF009 (frozen)
    seed: int = 0
    duration: float = 60.0


def simulate_fleet(fleet: Fleet) -> dict[str, Recording]:
    scenarios = {
        name: replace(scenario, seed=fleet.seed * len(fleet.members) + index, duration=fleet.duration)
        for index, (name, scenario) in enumerate(fleet.members.items())
    }
    motions = {name: true_world(scenario).motion for name, scenario in scenarios.items()}
    ranges = list(fleet.piconet.ranges(motions, fleet.duration, np.random.default_rng(fleet.seed)))
    return {
        name: with_readings(simulate(scenario), [reading for master, reading in ranges if master == name])
        for name, scenario in scenarios.items()
    }


def with_readings(recording: Recording, extra: Sequence[Measurement]) -> Recording:
    """`extra` is in order of its stamps."""
    stamps = [*recording.span, *(reading.stamp for reading in extra)]
    return replace(
        recording,
        readings=lambda: iter(heapq.merge(recording.readings(), extra, key=attrgetter("stamp"))),
        kinds=recording.kinds | frozenset(map(type, extra)),
        span=(min(stamps), max(stamps)),
    )


_HALL = Site(
    {
        name: Anchor((x, y, 3.0))
        for name, (x, y) in {
            "A1": (0.0, 0.0),
            "A2": (20.0, 0.0),
            "A3": (20.0, 12.0),
            "A4": (0.0, 12.0),
        }.items()
    }
)


def _agv(
    left: float, bottom: float, width: float, depth: float, speed: float, hears_anchors: bool
) -> Scenario:
    corners = (left, bottom), (left + width, bottom), (left + width, bottom + depth), (left, bottom + depth)
    return Scenario(
        _HALL,
        Robot("wheeled", height=0.3),
        Drive(corners, speed, pause=1.0),
        ranging=Ranging(rate=5.0, offset=0.1) if hears_anchors else None,
        odometry=Wheels(scale=1.02, turn_rate_bias=0.004),
    )


AISLES = Fleet(
    {
        "picker": _agv(3.0, 15.0, 14.0, 6.0, 0.9, hears_anchors=False),
        "agv1": _agv(1.0, 6.0, 5.0, 5.0, 0.6, hears_anchors=True),
        "agv2": _agv(7.0, 1.0, 6.0, 5.0, 0.7, hears_anchors=True),
        "agv3": _agv(14.0, 6.0, 5.0, 5.0, 0.5, hears_anchors=True),
    }
)
"""Three vehicles in a hall with anchors, and one in the aisles beyond it that hears only them."""
