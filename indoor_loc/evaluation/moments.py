"""The poses that the report shows: all of a short run, and an even sample with the peaks of a long one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from indoor_loc.evaluation.run import Run
from indoor_loc.evaluation.scores import MAX_GAP, Errors, claimed_bounds
from indoor_loc.evaluation.thinning import Rows, peaks
from indoor_loc.evaluation.track import Track

EVEN_POSES = 12_000
STRETCHES = 600
"""Of a long run. Each keeps its own peaks."""
EVEN_ERRORS = 3000


@dataclass(frozen=True)
class Moments:
    track: Track
    follows_gap: NDArray[np.bool_]
    """Whether the poses paused since the moment before."""


def moments_of(run: Run) -> Moments:
    errors = run.errors
    worst = np.empty(0) if errors is None else errors.stamps[_error_peaks(errors)]
    step = -(-run.track.count // EVEN_POSES)
    tables, gap_counts = [], []
    passed = gaps_passed = 0
    for block in run.blocks():
        stamps, numbers = block.stamps, passed + np.arange(len(block.stamps))
        is_gap = np.diff(stamps, prepend=stamps[0]) > MAX_GAP
        wanted = (numbers % step == 0) | (numbers == run.track.count - 1)
        wanted[_pose_peaks(block, numbers * STRETCHES // run.track.count, is_gap)] = True
        wanted[block.nearest(worst[(worst >= stamps[0]) & (worst <= stamps[-1])])] = True
        tables.append(block.table()[wanted])
        gap_counts.append((gaps_passed + is_gap.cumsum())[wanted])
        passed, gaps_passed = passed + len(stamps) - 1, gaps_passed + int(is_gap.sum())
    table = np.vstack(tables)
    once = np.unique(table[:, 0], return_index=True)[1]
    return Moments(Track.of_table(table[once]), np.diff(np.concatenate(gap_counts)[once], prepend=0) > 0)


def plotted_errors(errors: Errors) -> Rows:
    count = len(errors.stamps)
    return np.union1d(np.arange(0, count, -(-count // EVEN_ERRORS)), _error_peaks(errors))


def _error_peaks(errors: Errors) -> Rows:
    series = [errors.horizontal, np.abs(errors.headings), *np.abs(errors.offsets[:, 2:]).T]
    count = len(errors.stamps)
    return peaks(np.arange(count) * STRETCHES // count, series)


def _pose_peaks(block: Track, stretches: Rows, is_gap: NDArray[np.bool_]) -> Rows:
    """The least certain poses, and both sides of the longest jump, of a gap and of a change of floor."""
    steps = np.linalg.norm(np.diff(block.positions, axis=0, prepend=block.positions[:1]), axis=1)
    is_break = is_gap | (np.abs(np.diff(block.floors, prepend=block.floors[0])) > 0)
    breaks = peaks(stretches, [is_break.astype(float)])
    after = np.union1d(peaks(stretches, [steps]), breaks[is_break[breaks]])
    widest = peaks(stretches, [claimed_bounds(block), block.height_sigmas, block.yaw_sigmas])
    return np.concatenate((widest, after, np.maximum(after - 1, 0)))
