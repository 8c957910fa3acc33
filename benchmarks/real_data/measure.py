"""Takes one data set from its download to its rows in the tables."""

from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from benchmarks.real_data import product
from benchmarks.real_data.data_set import DataSet
from benchmarks.real_data.scoring import agree_before, aligned_rmse, pooled, right_floors
from indoor_loc.evaluation.track import Track
from indoor_loc.recordings.recording import Recording

CUT_AT = 0.3
"""Share of the poses that the shortened recording keeps."""
MIN_AVAILABILITY = 0.98


@dataclass
class Outcome:
    causal_rows: list[list[str]] = field(default_factory=list)
    smoothed_rows: list[list[str]] = field(default_factory=list)
    floor_rows: list[list[str]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def measure(data_set: DataSet, downloads: Path, work: Path) -> Outcome:
    runs = data_set.load(downloads)
    options: list[str | Path] = ["--method", "snapshot"] if data_set.snapshot else []
    if runs.surveys:
        options += ["--site", product.calibrate(runs, work)]
    causal, smoothed = {}, {}
    for name, recording in runs.scored.items():
        folder = work / "runs" / name
        track = product.replay(recording, folder, [*options, *["--smooth"] * data_set.smoothed])
        causal[name] = track, recording
        if data_set.smoothed:
            smoothed[name] = product.read_track(folder / "poses_smoothed.csv"), recording
    outcome = (_aligned if data_set.own_frame else _unaligned)(data_set, causal, smoothed)
    if not _is_causal(*next(iter(causal.values())), work / "cut", options):
        outcome.faults.append("cutting the recording short changed an earlier pose")
    return outcome


Results = dict[str, tuple[Track, Recording]]


def _unaligned(data_set: DataSet, causal: Results, smoothed: Results) -> Outcome:
    figures = pooled(causal.values(), data_set.snapshot)
    cells = [
        _metres(figures.rmse),
        _metres(figures.median),
        f"{100 * figures.coverage:.0f} %",
        f"{figures.claimed_over_actual:.1f}",
    ]
    outcome = Outcome([[data_set.title, data_set.readings, *cells]])
    if smoothed:
        outcome.smoothed_rows.append([data_set.title, cells[0], _metres(pooled(smoothed.values()).rmse)])
    if (share := right_floors(causal.values())) is not None:
        outcome.floor_rows.append([data_set.title, f"{100 * share:.1f} %"])
    if figures.availability < MIN_AVAILABILITY:
        outcome.faults.append(f"only {100 * figures.availability:.1f} % of the truth has a pose")
    return outcome


def _aligned(data_set: DataSet, causal: Results, smoothed: Results) -> Outcome:
    rows = [
        [f"{data_set.title} {name}", *(_metres(aligned_rmse(*kind[name])) for kind in (causal, smoothed))]
        for name in smoothed
    ]
    return Outcome(smoothed_rows=rows)


def _is_causal(track: Track, recording: Recording, work: Path, options: product.Words) -> bool:
    cut = float(np.quantile(track.stamps, CUT_AT))
    early = list(takewhile(lambda reading: reading.stamp <= cut, recording.readings()))
    shortened = replace(recording, readings=lambda: iter(early), truth=None)
    return agree_before(cut, track, product.replay(shortened, work, options))


def _metres(value: float) -> str:
    return f"{value:.3f}" if value < 1 else f"{value:.2f}"
