"""A run's estimates, packed into arrays."""

import csv
import math
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, repeat
from pathlib import Path

import numpy as np

from indoor_loc.estimate import UNKNOWN_ANGLE_VARIANCE, Array, Estimate
from indoor_loc.recordings.output import from_csv_safe

BLOCK = 10_000
_COLUMNS = "t", "x", "y", "z", "qx", "qy", "qz", "qw", "var_x", "cov_xy", "var_y", "var_z", "var_yaw"


@dataclass(frozen=True)
class Track:
    stamps: Array
    positions: Array
    orientations: Array
    spreads: Array
    """N x 3: var_x, cov_xy, var_y."""
    left_out: int = 0
    further: Array | None = None
    """N x 3: var_z, var_yaw and the floor. NaN where unknown."""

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
            c, floor = e.covariance.item, math.nan if e.floor is None else e.floor
            packed.extend((e.stamp, *e.position.tolist(), *e.orientation))
            packed.extend((c(0, 0), c(0, 1), c(1, 1), c(2, 2), c(5, 5), floor))
        return cls.of_table(np.asarray(packed).reshape(-1, len(_COLUMNS) + 1), left_out)

    @classmethod
    def of_table(cls, rows: Array, left_out: int = 0) -> "Track":
        """From the columns of poses.csv."""
        return cls(rows[:, 0], rows[:, 1:4], rows[:, 4:8], rows[:, 8:11], left_out, rows[:, 11:])

    @classmethod
    def blocks(cls, poses_csv: Path, floors: Mapping[str, int]) -> Iterator["Track"]:
        """Every pose of a file, a few at a time. Each block starts with the last pose of the one before.

        `floors` gives the number of each floor that has a name.
        """

        def numbers(line: dict[str, str]) -> list[float]:
            label = from_csv_safe(line.get("floor", ""))
            return [*(float(line[name]) for name in _COLUMNS), float(floors.get(label, label or "nan"))]

        with open(poses_csv, encoding="utf-8", newline="") as file:
            poses = map(numbers, csv.DictReader(file))
            rows: list[list[float]] = []
            while more := list(islice(poses, BLOCK)):
                rows = rows[-1:] + more
                yield cls.of_table(np.array(rows))

    def table(self) -> Array:
        return np.column_stack((self.stamps, self.positions, self.orientations, self.spreads, self._further))

    @property
    def yaws(self) -> Array:
        """NaN where the heading is unknown."""
        x, y, z, w = self.orientations.T
        yaws = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        return np.where(np.isnan(self.yaw_sigmas), np.nan, yaws)

    @property
    def height_sigmas(self) -> Array:
        return np.asarray(np.sqrt(self._further[:, 0]))

    @property
    def yaw_sigmas(self) -> Array:
        variances = self._further[:, 1]
        # poses.csv rounds the variance that means "unknown".
        return np.where(variances < 0.999 * UNKNOWN_ANGLE_VARIANCE, np.sqrt(variances), np.nan)

    @property
    def floors(self) -> Array:
        return self._further[:, 2]

    @property
    def _further(self) -> Array:
        return np.full((len(self.stamps), 3), np.nan) if self.further is None else self.further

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
