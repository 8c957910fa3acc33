"""A run's estimates, packed into arrays."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array, Estimate


@dataclass(frozen=True)
class Track:
    stamps: Array
    positions: Array
    orientations: Array
    spreads: Array
    """N x 3: var_x, cov_xy, var_y."""

    @classmethod
    def of(cls, estimates: Iterable[Estimate]) -> "Track":
        packed = array("d")
        for e in estimates:
            c = e.covariance
            packed.extend((e.stamp, *e.position.tolist(), *e.orientation, c[0, 0], c[0, 1], c[1, 1]))
        rows = np.asarray(packed).reshape(-1, 11)
        return cls(rows[:, 0], rows[:, 1:4], rows[:, 4:8], rows[:, 8:])

    def nearest(self, stamps: Array) -> "np.ndarray[tuple[int, ...], np.dtype[np.intp]]":
        """For each stamp, the index of the pose closest in time."""
        return np.searchsorted((self.stamps[1:] + self.stamps[:-1]) / 2, stamps)


def interpolate(stamps: Array, known_stamps: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(stamps, known_stamps, column) for column in rows.T])
