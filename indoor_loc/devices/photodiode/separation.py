"""What the ways of telling lamps apart have in common."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array

AMBIENT_TERMS = 3
CLIPPED_SHARE = 0.002
"""Of the samples behind a level. With more at a rail of the ADC, the level is saturated."""


class Level(NamedTuple):
    name: str
    value: float
    sigma: float
    saturated: bool


class Separator(Protocol):
    length: int
    """Samples in a window."""
    lines: Array
    """Frequencies in the lamps' light by which the sample clock can be judged."""
    warnings: list[str]

    def tune(self, stretch: float) -> None:
        """From now on, every frequency appears `stretch` times what it should be."""

    def levels(self, samples: Array, clipped: NDArray[np.bool_]) -> list[Level]:
        """The lamps' levels at the middle of a window."""


def ambient(length: int) -> Array:
    """Columns that describe daylight as it drifts within a window."""
    return np.asarray(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), AMBIENT_TERMS - 1))


def sinusoids(cycles_per_sample: Sequence[float] | Array, length: int) -> Array:
    """A cosine and a sine column for each frequency."""
    phase = 2 * np.pi * np.outer(np.arange(length) - (length - 1) / 2, cycles_per_sample)
    return np.stack([np.cos(phase), np.sin(phase)], axis=2).reshape(length, -1)
