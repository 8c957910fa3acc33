"""The figures of docs/results.md, from tracks and their truth."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from indoor_loc.commissioning.true_poses import truth_of
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.evaluation.alignment import aligned
from indoor_loc.evaluation.run import WARM_UP
from indoor_loc.evaluation.scores import MAX_GAP, errors_of, score
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Imu, Odometry
from indoor_loc.recordings.recording import Recording, Truth

SAME_STAMP = 0.01
"""Seconds."""
SAME_VALUE = 1e-5


@dataclass(frozen=True)
class Figures:
    rmse: float
    median: float
    coverage: float
    claimed_over_actual: float
    availability: float


def pooled(runs: Iterable[tuple[Track, Recording]], snapshot: bool = False) -> Figures:
    """Every row of truth counts the same, whichever run it is from."""
    samples = np.vstack([_samples(track, recording, snapshot) for track, recording in runs])
    if not len(samples):
        raise InputError("no truth lies among the readings; download the data set again")
    distances, covered, claimed, available = samples.T
    rmse = float(np.sqrt(np.mean(distances**2)))
    inflation = float(np.median(claimed)) / rmse if rmse else np.inf
    return Figures(rmse, float(np.median(distances)), covered.mean(), inflation, available.mean())


def _samples(track: Track, recording: Recording, snapshot: bool) -> Array:
    truth = _scored_truth(recording, 0.0 if snapshot else WARM_UP)
    held = _held(track, recording.span)
    errors = errors_of(held, truth)
    claimed = np.sqrt(np.interp(truth.stamps, held.stamps, held.spreads[:, 0] + held.spreads[:, 2]))
    gaps = np.abs(track.stamps[track.nearest(truth.stamps)] - truth.stamps)
    available = gaps <= (SAME_STAMP if snapshot else MAX_GAP)
    return np.column_stack((errors.distances, errors.covered, claimed, available))


def _scored_truth(recording: Recording, warm_up: float) -> Truth:
    """The readings set the window rather than the poses, so that a slow start earns no longer a warm-up."""
    truth = truth_of(recording)
    first = next(r.stamp for r in recording.readings() if not isinstance(r, Imu | Odometry))
    scored = (truth.stamps >= first + warm_up) & (truth.stamps <= recording.span[1])
    return Truth(truth.stamps[scored], truth.positions[scored])


def _held(track: Track, span: tuple[float, float]) -> Track:
    """With its first and last pose repeated outside the span."""
    rows = [0, *range(len(track.stamps)), -1]
    stamps = np.r_[min(span[0], track.stamps[0]) - 1, track.stamps, max(span[1], track.stamps[-1]) + 1]
    return Track.of_table(np.column_stack((stamps, track.table()[rows, 1:])))


def right_floors(runs: Iterable[tuple[Track, Recording]]) -> float | None:
    """The share of the truth's rows. None unless both tell floors."""
    shares = [
        errors_of(_held(track, recording.span), truth_of(recording)).right_floors for track, recording in runs
    ]
    told = [share for share in shares if share is not None]
    return float(np.concatenate(told).mean()) if told else None


def aligned_rmse(track: Track, recording: Recording) -> float:
    """As `indoor-loc replay --align` prints it."""
    start = track.stamps[0] + WARM_UP
    return score(track, aligned(truth_of(recording), track, start), start).rmse


def agree_before(cut: float, one: Track, other: Track) -> bool:
    """Whether both have the same poses and covariances up to the cut. Having none proves nothing."""
    tables = [np.column_stack((t.stamps, t.positions, t.orientations, t.spreads)) for t in (one, other)]
    ours, theirs = (table[table[:, 0] < cut - SAME_STAMP] for table in tables)
    return 0 < len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=0, atol=SAME_VALUE)
