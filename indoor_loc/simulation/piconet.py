"""Simulates radios that take turns as master and time round trips to each other."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from indoor_loc.measurements import Range
from indoor_loc.models.radio.oscillator import SPEED_OF_LIGHT
from indoor_loc.simulation.motion import Motion
from indoor_loc.simulation.walls import Walls

LOSS_AT_ONE_METRE, OUTER_WALL_LOSS, INNER_WALL_LOSS = 40.0, 6.9, 3.4
"""The COST-231 multi-wall model, in decibels."""


def round_trip_distance(polled: float, answered: float, turnaround: float) -> float:
    """From the master's stamps of its poll and of the answer, and the time that the other end took."""
    return SPEED_OF_LIGHT * (answered - polled - turnaround) / 2


@dataclass(frozen=True)
class Piconet:
    """The first member starts each round as master. The role then passes on, strongest signal first."""

    sigma: float = 0.05
    """Of one range, from the jitter of its stamps."""
    turn: float = 0.05
    """Seconds for which each member is master."""
    switches_roles: bool = True
    turnaround: float = 625e-6
    max_loss: float = 90.0
    walls: Walls | None = None

    def ranges(
        self, members: Mapping[str, Motion], duration: float, rng: np.random.Generator
    ) -> Iterator[tuple[str, Range]]:
        """Each range with the name of the master that measured it."""
        names, count = [*members], len(members)
        stamps = np.arange(1, int(duration / self.turn) + 1) * self.turn
        places = np.stack([motion.position(stamps.astype(float)) for motion in members.values()], axis=1)
        rota: list[int] = []
        for index, (stamp, place) in enumerate(zip(stamps.tolist(), places, strict=True)):
            turn = index % count
            if turn >= max(len(rota), 1):
                continue
            master = rota[turn] if turn else 0
            distances = np.linalg.norm(place - place[master], axis=1).tolist()
            walls = self.walls.crossings(place[[master] * count], place) if self.walls else [0] * count
            losses = [_loss(distance, crossed) for distance, crossed in zip(distances, walls, strict=True)]
            heard = [other for other in range(count) if other != master and losses[other] <= self.max_loss]
            if turn == 0 and self.switches_roles:
                rota = [0, *sorted(heard, key=losses.__getitem__)]
            for other in heard:
                flight = 2 * rng.normal(distances[other], self.sigma) / SPEED_OF_LIGHT
                distance = round_trip_distance(0.0, flight + self.turnaround, self.turnaround)
                yield names[master], Range(stamp, names[other], distance, self.sigma)


def _loss(distance: float, walls: int) -> float:
    through_walls = OUTER_WALL_LOSS + INNER_WALL_LOSS * (walls - 1) if walls else 0.0
    return LOSS_AT_ONE_METRE + 20 * math.log10(max(distance, 1.0)) + through_walls
