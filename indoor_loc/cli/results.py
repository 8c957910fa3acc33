"""What `replay` and `fleet replay` print and write about a run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from indoor_loc.estimate import Estimate
from indoor_loc.evaluation.run import Run
from indoor_loc.evaluation.track import Track
from indoor_loc.recordings.recording import Recording

CAUSAL, REPORT = ("poses.csv", "trajectory.tum"), "report.html"


def present(
    causal: Run, report: Path | None, smooth: Sequence[Estimate] = (), align: bool = False
) -> Recording:
    """Scores side by side, and the report. Returns the recording with truth as the causal run was scored."""
    runs = [causal, replace(causal, track=Track.of(smooth))] if smooth else [causal]
    runs = [one.aligned() if align else one for one in runs]
    causal, columns = runs[0], [one.figures() for one in runs]
    print(f"{causal.track.count:,} poses from {causal.method}")
    print(causal.basis())
    if smooth and columns[0]:
        print(f"  {'':<24}{'causal':>10}{'smoothed':>10}")
    for label in columns[0]:
        print(f"  {label:<24}" + "".join(f"{figures.get(label, '-'):>10}" for figures in columns))
    if report:
        from indoor_loc.evaluation.report import write_report  # --no-report loads none of it

        write_report(causal, report)
    return causal.recording
