"""What a report says first."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

import numpy as np

from indoor_loc.core.source_activity import about_misplaced
from indoor_loc.estimate import Finding
from indoor_loc.evaluation.run import Run
from indoor_loc.evaluation.scores import NORMAL_95

MIN_SHARE_RIGHT = 0.85
"""Errors last, so an honest 95 % ellipse may hold the truth this seldom on one run."""


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "unknown", "doubt", "fault"]
    title: str
    remarks: Sequence[str] = ()
    findings: Sequence[Finding] = ()

    def html(self, origin: float | None = None) -> str:
        """With the stamp at which the slider starts, each finding has a button for when it was raised."""
        lines = []
        for finding in self.findings:
            when = ""
            if origin is not None and (since := finding.since - origin) > 0:
                when = f' <button data-time="{since:.3f}">Raised at {since:,.0f} s</button>'
            lines.append(
                f'<p class="finding"><b>{escape(finding.part)}:</b> {escape(finding.message)}{when}</p>'
            )
        lines += [f"<p>{escape(remark)}</p>" for remark in self.remarks if remark]
        return f'<section id="verdict" class="{self.tone}"><h2>{self.title}</h2>{"".join(lines)}</section>'


def of_findings(findings: Sequence[Finding], remarks: Sequence[str]) -> Verdict:
    if not findings:
        return Verdict("good", "No mistake was found", remarks)
    faults = "a fault" if len(findings) == 1 else f"{len(findings)} faults"
    return Verdict("fault", f"The installation has {faults}", remarks, findings)


def of_run(run: Run) -> Verdict:
    status, diagnosis, shares = run.status, run.diagnosis, _shares_right(run)
    is_lost, misplaced = status.phase == "lost", about_misplaced(status.sources)
    sentences = [
        *["At the end of the run the readings do not bear out the pose."] * is_lost,
        *(f"{claim} {100 * share:.1f} % of the time." for claim, share in shares.items()),
        *["Without truth, the accuracy below is what the method claims."] * (not shares),
        diagnosis.basis if diagnosis else "To check the installation, run indoor-loc check.",
    ]
    remarks = [" ".join(sentences)]
    if status.findings:
        return of_findings(status.findings, remarks)
    if is_lost:
        return Verdict("fault", "The position was lost", remarks)
    if min(shares.values(), default=1.0) < MIN_SHARE_RIGHT:
        return Verdict("doubt", "The poses are further off than they claim", remarks)
    if misplaced:
        return Verdict("doubt", "An anchor may be misplaced", remarks)
    if diagnosis and len(diagnosis.path):
        return Verdict("good", "All is well", remarks)
    if shares:
        return Verdict("good", "The poses are as good as they claim", remarks)
    return Verdict("unknown", "No fault showed, but little could be checked", remarks)


def _shares_right(run: Run) -> dict[str, float]:
    """How often each claim held that truth can test."""
    if not (scores := run.scores) or not (errors := run.errors):
        return {}
    shares = {"The truth lay inside the 95 % ellipse": scores.coverage}
    if errors.offsets.shape[1] == 3 and run.recording.robot.height is None:
        bounds = NORMAL_95 * np.interp(errors.stamps, run.track.stamps, run.track.height_sigmas)
        is_within = np.abs(errors.offsets[:, 2]) <= bounds
        shares["The height was within its 95 % bound"] = is_within[errors.stamps >= run.scored_from].mean()
    if scores.right_floor is not None:
        shares["The floor was right"] = scores.right_floor
    return shares
