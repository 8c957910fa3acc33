"""What a simulated sensor is given, and what it gives back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array
from indoor_loc.measurements import Measurement
from indoor_loc.robot import Robot
from indoor_loc.simulation.motion import Motion
from indoor_loc.simulation.walls import Walls
from indoor_loc.site import Site

BLOCK = 1024


@dataclass(frozen=True)
class World:
    site: Site
    robot: Robot
    motion: Motion
    duration: float
    walls: Walls | None = None

    def floors(self, stamps: Array) -> Array:
        """The number of the floor that is nearest to the ground under the robot."""
        numbers, elevations = zip(
            *((n, own.elevation or 0.0) for n, own in self.site.floors.items()), strict=True
        )
        ground = self.motion.position(stamps)[:, 2] - (self.robot.height or 0.0)
        return np.asarray(np.array(numbers, float)[np.abs(ground[:, None] - elevations).argmin(axis=1)])

    def slabs(self, heights: Array, others: Array | float) -> Array:
        """How many floors lie between each two heights."""
        elevations = sorted(floor.elevation or 0.0 for floor in self.site.floors.values())[1:]
        return np.asarray(np.abs(np.searchsorted(elevations, heights) - np.searchsorted(elevations, others)))

    def ticks(self, rate: float) -> Array:
        """Evenly spaced stamps, from one period after the start until the end."""
        return np.arange(1, int(self.duration * rate + 1e-9) + 1, dtype=np.float64) / rate


@dataclass(frozen=True)
class Stream:
    """Readings of one kind. They are kept as columns, which take a tenth of the memory of objects."""

    kind: Callable[..., Measurement]
    columns: tuple[NDArray[Any], ...]
    """The arguments of `kind`, stamps first. A 2-D column holds vectors."""

    @property
    def stamps(self) -> Array:
        return self.columns[0]

    def where(self, keep: NDArray[np.bool_]) -> "Stream":
        return Stream(self.kind, tuple(column[keep] for column in self.columns))

    def __iter__(self) -> Iterator[Measurement]:
        for start in range(0, len(self.stamps), BLOCK):
            blocks = (column[start : start + BLOCK] for column in self.columns)
            yield from map(
                self.kind, *(b.tolist() if b.ndim == 1 else map(tuple, b.tolist()) for b in blocks)
            )


def during(stamps: Array, spans: tuple[tuple[float, float], ...]) -> NDArray[np.bool_]:
    """Which stamps fall within any of the spans."""
    inside = np.zeros(len(stamps), dtype=bool)
    for begin, end in spans:
        inside |= (stamps >= begin) & (stamps < end)
    return inside
