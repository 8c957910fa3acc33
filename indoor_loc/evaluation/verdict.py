"""What a report says first."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

from indoor_loc.estimate import Finding
from indoor_loc.evaluation.run import Run

MIN_COVERAGE = 0.85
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
    scores, diagnosis = run.scores, run.diagnosis
    is_lost = run.status.phase == "lost"
    remarks = ["At the end of the run the readings do not bear out the pose." * is_lost]
    if scores:
        remarks.append(f"The claimed 95 % ellipse held the truth {100 * scores.coverage:.0f} % of the time.")
    else:
        remarks.append("Without truth, the accuracy below is what the method claims.")
    remarks.append(diagnosis.basis if diagnosis else "To check the installation, run indoor-loc check.")
    remarks = [" ".join(filter(None, remarks))]
    if run.status.findings:
        return of_findings(run.status.findings, remarks)
    if is_lost:
        return Verdict("fault", "The position was lost", remarks)
    if scores and scores.coverage < MIN_COVERAGE:
        return Verdict("doubt", "The poses are further off than they claim", remarks)
    if diagnosis and len(diagnosis.path):
        return Verdict("good", "All is well", remarks)
    if scores:
        return Verdict("good", "The poses are as good as they claim", remarks)
    return Verdict("unknown", "No fault showed, but little could be checked", remarks)
