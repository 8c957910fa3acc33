"""Runs methods over one recording, and sets their errors and costs side by side."""

import io
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from indoor_loc.errors import InputError
from indoor_loc.estimators.method import Method
from indoor_loc.evaluation.alignment import aligned
from indoor_loc.evaluation.run import WARM_UP, drop_notices
from indoor_loc.evaluation.scores import Scores, score
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Measurement
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.output import write_bytes
from indoor_loc.recordings.recording import Recording
from indoor_loc.replay import replay

_HEADER = "Method", "Fixes", "RMSE (m)", "Median (m)", "95th (m)", "In 95 % ellipse", "CPU per fix (ms)"


@dataclass(frozen=True)
class Outcome:
    method: str
    fixes: int = 0
    seconds_per_fix: float = 0.0
    scores: Scores | None = None
    refusal: str = ""
    """Why there are no fixes."""


def try_method(
    method: Method, recording: Recording, readings: Sequence[Measurement], align: bool = False
) -> Outcome:
    """`readings` are in memory, so that reading files is no part of the time measured."""
    try:
        estimator = create_estimator(recording.site, recording.robot, method.name)
    except InputError as refusal:
        return Outcome(method.name, refusal=str(refusal))
    began = time.process_time()
    track = Track.of(replay(estimator, readings))
    seconds = time.process_time() - began
    if not (fixes := len(track.stamps)):
        return Outcome(
            method.name, refusal=". ".join(["found no position", *drop_notices(estimator.status())])
        )
    first, last = recording.span
    start = first + WARM_UP if last - first > 2 * WARM_UP else first
    truth = aligned(recording.truth, track, start) if align and recording.truth else recording.truth
    scores = truth and score(track, truth, start)
    return Outcome(method.name, fixes, seconds / fixes, scores if scores and scores.count else None)


def _ranked(outcomes: Sequence[Outcome]) -> list[Outcome]:
    located = [outcome for outcome in outcomes if outcome.fixes]
    return sorted(located, key=lambda o: (o.scores.rmse if o.scores else np.inf, o.seconds_per_fix))


def _cells(outcome: Outcome) -> list[str]:
    errors = ["-"] * 4
    if s := outcome.scores:
        errors = [f"{s.rmse:.3f}", f"{s.median:.3f}", f"{s.p95:.3f}", f"{100 * s.coverage:.0f} %"]
    return [outcome.method, f"{outcome.fixes:,}", *errors, f"{1e3 * outcome.seconds_per_fix:.3f}"]


def table(outcomes: Sequence[Outcome]) -> str:
    """Markdown that also lines up in a terminal: best first, then the methods that gave nothing."""
    rows = [list(_HEADER), *map(_cells, _ranked(outcomes))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = [
        "| " + " | ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]) + " |"
        for name, *figures in rows
    ]
    if not any(outcome.scores for outcome in outcomes):
        lines += ["", "No truth overlaps these fixes, so there are no error figures."]
    if refusals := [f"- `{o.method}`: `{o.refusal.replace('`', chr(39))}`" for o in outcomes if not o.fixes]:
        lines += ["", "No result:", *refusals]
    return "\n".join(lines) + "\n"


def plot(outcomes: Sequence[Outcome], path: Path) -> None:
    """Error beside time per fix, one method a row; time alone without truth."""
    ranked = _ranked(outcomes)
    scored = any(outcome.scores for outcome in ranked)
    figure = Figure(figsize=(10, 1.4 + 0.28 * len(ranked)), constrained_layout=True)
    panels = figure.subplots(1, 1 + scored, sharey=True, squeeze=False)[0]
    if scored:
        _plot_errors(panels[0], ranked)
    bars = panels[-1].barh(range(len(ranked)), [1e3 * o.seconds_per_fix for o in ranked], 0.6, color="0.6")
    panels[-1].bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    panels[-1].set_xlabel("CPU time per fix (ms)")
    panels[-1].margins(x=0.1)
    panels[0].set_yticks(range(len(ranked)), [outcome.method for outcome in ranked])
    panels[0].set_ylim(len(ranked) - 0.4, -0.6)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
    write_bytes(path, picture.getvalue())


def _plot_errors(panel: Axes, ranked: Sequence[Outcome]) -> None:
    rows = np.array([(i, s.median, s.rmse, s.p95) for i, o in enumerate(ranked) if (s := o.scores)])
    panel.hlines(rows[:, 0], rows[:, 1:].min(1), rows[:, 1:].max(1), color="0.8", zorder=0)
    for column, label, marker in (1, "median", "o"), (2, "RMSE", "D"), (3, "95th percentile", "|"):
        panel.scatter(rows[:, column], rows[:, 0], s=28, marker=marker, label=label)
    if rows[:, 1:].max() > 30 * rows[:, 1].min() > 0:
        panel.set_xscale("log")
    else:
        panel.set_xlim(left=0)
    panel.set_xlabel("Position error (m)")
    panel.grid(axis="x", alpha=0.3)
    panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)
