"""`indoor-loc replay`: run an estimator over a recording, and write poses and a report."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from indoor_loc.cli.findings import FINDINGS, print_findings, refusal, write_findings
from indoor_loc.cli.options import (
    add_align_option,
    add_recording_options,
    check_align,
    print_notices,
    progress_bar,
    recording_at,
)
from indoor_loc.cli.results import CAUSAL, REPORT, present
from indoor_loc.core.timeline import MAX_RATE, MIN_RATE
from indoor_loc.errors import InputError, UnitError
from indoor_loc.estimate import Array, Estimate, Estimator, Status
from indoor_loc.estimators.method import DEFAULT_RATE
from indoor_loc.evaluation.run import BiasHistory, Run, drop_notices
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Rssi
from indoor_loc.methods import DEFAULT_METHOD, all_methods, create_estimator, diagnosis_of, find_method
from indoor_loc.models.fingerprint.radio_map import radio_maps_of
from indoor_loc.recordings.bags.detection import check_stamps, require_rosbags
from indoor_loc.recordings.bags.pose_spool import PoseSpool
from indoor_loc.recordings.output import refuse_overwrite, require_folder
from indoor_loc.recordings.poses import written
from indoor_loc.recordings.recording import Recording
from indoor_loc.replay import replay, smoothed

SMOOTHED = ("poses_smoothed.csv", "trajectory_smoothed.tum")
BAG = "replay.mcap"
MAX_TRUTH_ROWS = 50_000
MAX_POSES = 75_000
"""With these, scores and the report take no more memory for ten hours than for one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="a folder of CSV tables, a bag or a log")
    add("--out", type=Path, required=True, metavar="DIR", help="where to write poses and the report")
    add_recording_options(parser)
    add_align_option(parser)
    add(
        "--method",
        default=DEFAULT_METHOD,
        metavar="NAME",
        help="default: %(default)s, the best for the site and robot",
    )
    add(
        "--rate", type=float, default=DEFAULT_RATE, metavar="HZ", help="poses a second (default: %(default)g)"
    )
    add("--smooth", action="store_true", help="also write the best track after the fact")
    add("--mcap", action="store_true", help=f"also write {BAG}, a ROS 2 bag of readings and poses")
    add("--no-report", action="store_true", help="leave out report.html")


def run(arguments: argparse.Namespace) -> int:
    if not MIN_RATE <= arguments.rate <= MAX_RATE:
        raise InputError(f"--rate must be from {MIN_RATE:g} to {MAX_RATE:g} Hz, not {arguments.rate:g}")
    require_folder(arguments.out)
    try:
        recording = recording_at(arguments.recording, arguments, most_truth=MAX_TRUTH_ROWS)
    except UnitError as error:
        write_findings([refusal(error)], arguments.out)
        raise
    method = find_method(arguments.method, recording.site, recording.robot)
    print_notices(recording.notices)
    out, names = arguments.out, _output_names(arguments, recording)

    estimator = create_estimator(recording.site, recording.robot, method.name, arguments.rate)
    estimates = _with_progress(replay(estimator, recording.readings()), recording.span)
    if (first := next(estimates, None)) is None:
        print(_why_no_fix(recording, method.name, estimator.status()), file=sys.stderr)
        if findings := _status(estimator, recording).findings:
            write_findings(findings, out)
            print_findings(findings)
        return 1
    estimates, biases = chain([first], estimates), BiasHistory(recording.span)
    if not arguments.no_report:
        estimates = biases.watching(estimator, estimates)
    estimates = written(estimates, out / CAUSAL[0], out / CAUSAL[1], recording.site.floor_label)
    kept = PoseSpool()
    if arguments.mcap:
        estimates = kept.keeping(estimates)
    track = None
    if arguments.no_report and recording.truth is None:
        print(f"{sum(1 for _ in estimates):,} poses from {method.name}")
    else:
        track = Track.of(estimates, _stamps_to_keep(recording, arguments.rate))
    status = _status(estimator, recording)
    write_findings(status.findings, out)
    smooth = _smooth(recording, estimator, arguments.rate, out) if arguments.smooth else []
    if track:
        causal = Run(arguments.recording.resolve().name, method.name, recording, track, status, biases)
        causal = replace(causal, poses_csv=out / CAUSAL[0], diagnosis=diagnosis_of(estimator))
        recording = present(causal, None if arguments.no_report else out / REPORT, smooth, arguments.align)
    print_findings(status.findings)
    notices = drop_notices(status)
    if arguments.mcap:
        from indoor_loc.recordings.bags.writing import write_mcap  # rosbags may be absent

        notices += write_mcap(recording, out / BAG, {"/pose": kept, "/pose_smoothed": smooth})
    names = [name for name in names if smooth or name not in SMOOTHED]
    print(*notices, f"Wrote {', '.join(names)} to {out}", sep="\n")
    return 0


def _output_names(arguments: argparse.Namespace, recording: Recording) -> list[str]:
    """Refuses what cannot be done, before any time is spent."""
    check_align(arguments, recording)
    if arguments.mcap:
        require_rosbags()
        check_stamps(recording.span)
    names = [*CAUSAL, FINDINGS, *SMOOTHED * arguments.smooth, *[BAG] * arguments.mcap]
    names += [] if arguments.no_report else [REPORT]
    refuse_overwrite([arguments.out / name for name in names], recording.files)
    return names


def _stamps_to_keep(recording: Recording, rate: float) -> Array | None:
    """Where a track that is too long to keep whole is scored. The report reads the rest from poses.csv."""
    if (recording.span[1] - recording.span[0]) * rate <= MAX_POSES:
        return None
    return np.empty(0) if recording.truth is None else recording.truth.stamps


def _status(estimator: Estimator, recording: Recording) -> Status:
    status = estimator.status()
    return replace(status, findings=(*recording.findings, *status.findings))


def _smooth(recording: Recording, causal: Estimator, rate: float, out: Path) -> list[Estimate]:
    """With all that the causal run has mended."""
    files = diagnosis_of(causal) or recording
    if not (poses := smoothed(files.site, files.robot, recording.readings(), rate)):
        print("The tracker found no position, so there is no smoothed track.", file=sys.stderr)
        return []
    return list(written(poses, out / SMOOTHED[0], out / SMOOTHED[1], recording.site.floor_label))


def _with_progress(estimates: Iterator[Estimate], span: tuple[float, float]) -> Iterator[Estimate]:
    with progress_bar(span) as bar:
        for estimate in estimates:
            bar.update(estimate.stamp - span[0] - bar.n)
            yield estimate


def _why_no_fix(recording: Recording, method: str, status: Status) -> str:
    usable = [name for name, other in all_methods().items() if other.applies_to(recording.kinds)]
    if not usable:
        advice = "No method can find a position from the kinds of reading in this recording."
    elif method not in usable:
        advice = f"It needs other kinds of reading. Try --method {' or '.join(usable)}."
    elif Rssi in recording.kinds and not (radio_maps_of(recording.site) or recording.site.anchors):
        advice = "Signal strengths need a radio map. Make one with indoor-loc calibrate, and pass --site."
    elif status.unknown_ids:
        advice = "Ids are text and must match exactly, in letter case and leading zeros too."
    else:
        advice = "Check that three or more anchors or lamps are heard, and their positions and units."
    return "\n".join(
        [f"{method} found no position, so no poses were written.", *drop_notices(status), advice]
    )
