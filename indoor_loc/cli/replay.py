"""`indoor-loc replay`: run an estimator over a recording, and write poses and a report."""

import argparse
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from tqdm import tqdm

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate, Status
from indoor_loc.evaluation.run import BiasHistory, Run, drop_notices
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Rssi
from indoor_loc.methods import DEFAULT_METHOD, DEFAULT_RATE, all_methods, find_method
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.output import refuse_overwrite
from indoor_loc.recordings.poses import written
from indoor_loc.recordings.recording import Recording
from indoor_loc.replay import replay

MIN_RATE, MAX_RATE = 0.01, 1000.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="a folder of CSV tables")
    add("--out", type=Path, required=True, metavar="DIR", help="where to write poses and the report")
    add("--site", type=Path, metavar="FILE", help="default: the recording's site.yaml")
    add("--robot", type=Path, metavar="FILE", help="default: the recording's robot.yaml")
    add(
        "--method",
        default=DEFAULT_METHOD,
        metavar="NAME",
        help="default: %(default)s, the best for the site and robot",
    )
    add(
        "--rate", type=float, default=DEFAULT_RATE, metavar="HZ", help="poses a second (default: %(default)g)"
    )
    add("--no-report", action="store_true", help="leave out report.html")


def run(arguments: argparse.Namespace) -> int:
    if not MIN_RATE <= arguments.rate <= MAX_RATE:
        raise InputError(f"--rate must be from {MIN_RATE:g} to {MAX_RATE:g} Hz, not {arguments.rate:g}")
    if arguments.out.exists() and not arguments.out.is_dir():
        raise InputError(f"--out {arguments.out} is a file; give a folder")
    recording = open_recording(arguments.recording, arguments.site, arguments.robot)
    method = find_method(arguments.method, recording.site, recording.robot)
    for notice in recording.notices:
        print(notice, file=sys.stderr)
    names = ["poses.csv", "trajectory.tum"] + ([] if arguments.no_report else ["report.html"])
    outputs = [arguments.out / name for name in names]
    refuse_overwrite(outputs, recording.files)

    estimator = method.create(recording.site, recording.robot, arguments.rate)
    estimates = _with_progress(replay(estimator, recording.readings()), recording.span)
    if (first := next(estimates, None)) is None:
        print(_why_no_fix(recording, method.name, estimator.status()), file=sys.stderr)
        return 1
    estimates, biases = chain([first], estimates), BiasHistory(recording.span)
    if not arguments.no_report:
        estimates = biases.watching(estimator, estimates)
    estimates = written(estimates, outputs[0], outputs[1])
    if arguments.no_report and recording.truth is None:
        # Nothing needs the track, so memory stays flat however long the recording is.
        print(f"{sum(1 for _ in estimates):,} poses from {method.name}")
    else:
        track = Track.of(estimates)
        result = Run(
            arguments.recording.resolve().name, method.name, recording, track, estimator.status(), biases
        )
        _present(result, None if arguments.no_report else outputs[2])
    for notice in drop_notices(estimator.status()):
        print(notice)
    print(f"Wrote {', '.join(names)} to {arguments.out}")
    return 0


def _present(result: Run, report: Path | None) -> None:
    print(f"{len(result.track.stamps):,} poses from {result.method}")
    print(result.basis())
    for label, figure in result.figures().items():
        print(f"  {label:<24}{figure:>10}")
    if report:
        from indoor_loc.evaluation.report import write_report  # matplotlib is slow to import

        write_report(result, report)


def _with_progress(estimates: Iterator[Estimate], span: tuple[float, float]) -> Iterator[Estimate]:
    layout = "{percentage:3.0f}% |{bar}| {n:.0f} of {total:.0f} s, {remaining} left"
    with tqdm(total=max(span[1] - span[0], 1e-3), bar_format=layout, leave=False, disable=None) as bar:
        for estimate in estimates:
            bar.update(estimate.stamp - span[0] - bar.n)
            yield estimate


def _why_no_fix(recording: Recording, method: str, status: Status) -> str:
    usable = [name for name, other in all_methods().items() if other.applies_to(recording.kinds)]
    if not usable:
        advice = "No method can find a position from the kinds of reading in this recording."
    elif method not in usable:
        advice = f"It needs other kinds of reading. Try --method {' or '.join(usable)}."
    elif Rssi in recording.kinds and not (recording.site.radio_map or recording.site.anchors):
        advice = "Signal strengths need a radio map. Make one with indoor-loc calibrate, and pass --site."
    elif status.unknown_ids:
        advice = "Ids are text and must match exactly, in letter case and leading zeros too."
    else:
        advice = "Check that three or more anchors or lamps are heard, and their positions and units."
    return "\n".join([f"{method} found no position, so nothing was written.", *drop_notices(status), advice])
