"""A run's estimates, packed into arrays."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from indoor_loc.estimate import Array, Estimate


@dataclass(frozen=True)
class Track:
    stamps: Array
    positions: Array
    orientations: Array
    spreads: Array
    """N x 3: var_x, cov_xy, var_y."""
    left_out: int = 0

    @property
    def count(self) -> int:
        """The number of the run's poses, kept or not."""
        return len(self.stamps) + self.left_out

    @classmethod
    def of(cls, estimates: Iterable[Estimate], around: Array | None = None) -> "Track":
        """With `around`, only the first pose, the last, and those on either side of each stamp in it."""
        packed, left_out = array("d"), 0
        for e, is_wanted in zip(estimates, repeat(True)) if around is None else _marked(estimates, around):
            if not is_wanted:
                left_out += 1
                continue
            c = e.covariance
            packed.extend((e.stamp, *e.position.tolist(), *e.orientation, c[0, 0], c[0, 1], c[1, 1]))
        rows = np.asarray(packed).reshape(-1, 11)
        return cls(rows[:, 0], rows[:, 1:4], rows[:, 4:8], rows[:, 8:], left_out)

    def nearest(self, stamps: Array) -> "np.ndarray[tuple[int, ...], np.dtype[np.intp]]":
        """For each stamp, the index of the pose closest in time."""
        return np.searchsorted((self.stamps[1:] + self.stamps[:-1]) / 2, stamps)


def _marked(estimates: Iterable[Estimate], stamps: Array) -> Iterator[tuple[Estimate, bool]]:
    """Each pose, and whether one of the increasing `stamps` lies between it and a neighbour."""
    previous, passed, follows_one = None, -1, True
    for estimate in estimates:
        before, passed = passed, int(stamps.searchsorted(estimate.stamp))
        if previous:
            yield previous, follows_one or passed > before
        previous, follows_one = estimate, passed > before
    if previous:
        yield previous, True
