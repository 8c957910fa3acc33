"""report.html of a run."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.evaluation import verdict
from indoor_loc.evaluation.moments import Moments, moments_of
from indoor_loc.evaluation.page import plan, run_data
from indoor_loc.evaluation.page.document import asset, paragraphs, section, write_page
from indoor_loc.evaluation.residual_digest import ResidualDigest
from indoor_loc.evaluation.residuals import UNITS, Measure, Residuals
from indoor_loc.evaluation.run import Run
from indoor_loc.evaluation.scores import claimed_bounds
from indoor_loc.evaluation.source_table import source_table

MAX_SILENT_NAMES = 20

_RESIDUALS = (
    "A residual is the raw reading minus what the estimated track predicts, so it includes the source's "
    "bias. Boxes span 25 to 75 % and whiskers 5 to 95 %."
)
_ADVICE = {
    "Anchor": "A long tail to the right suggests a blocked path.",
    "Luminaire": "A long tail to the left suggests shade.",
}


def write_report(run: Run, path: Path) -> None:
    recording, site = run.recording, run.recording.site
    moments = moments_of(run)
    residuals, digest = Residuals(recording), ResidualDigest(moments.track.stamps)
    for rows in residuals.along(run.blocks()):
        digest.add(rows)
    at_fault = {name for finding in run.status.findings for name in finding.anchors}
    storeys, unread = plan.storeys(site, run_data.floors_seen(run, moments))
    data = {
        "storeys": storeys,
        "marks": plan.marks(site, run.status.places, at_fault),
        **run_data.of(run, moments, list(residuals.sources), digest),
    }
    start, end = recording.span
    summary = (
        f"{run.track.count:,} poses from {run.method} over {end - start:,.0f} s, "
        f"using {run.status.accepted:,} readings. {run.basis()}"
    )
    lead = [
        verdict.of_run(run).html(start),
        _figures(run, moments),
        section("Notices", paragraphs([*run.notices(), *unread]), "notices"),
    ]
    rest = [*_sources(run, residuals, digest, at_fault), _learnt(run)]
    write_page(path, run.name, summary, lead, asset("run.html"), rest, ["timeline.js", "run.js"], data)


def _figures(run: Run, moments: Moments) -> str:
    if not (figures := run.figures()):
        # Evenly in time, since the peaks are among the moments too.
        track = moments.track
        bounds = claimed_bounds(track)
        even = track.nearest(np.linspace(run.scored_from, track.stamps[-1], 2000))
        figures = {
            "Claimed 95 % bound, median": f"{np.median(bounds[even]):.3f} m",
            "At its widest": f"{bounds[track.stamps >= run.scored_from].max():.3f} m",
        }
    cards = "".join(f"<div><dt>{label}</dt><dd>{value}</dd></div>" for label, value in figures.items())
    return f"<dl>{cards}</dl>"


def _sources(run: Run, residuals: Residuals, digest: ResidualDigest, at_fault: set[str]) -> Iterator[str]:
    site, (start, end) = run.recording.site, run.recording.span
    kinds: list[tuple[str, list[str], list[Measure]]] = [
        ("Anchor", list(site.anchors), ["range", "azimuth"]),
        ("Luminaire", list(site.luminaires), ["light"]),
    ]
    for kind, names, measures in kinds:
        counts = {name: residuals.counts[name] for name in names if residuals.counts[name]}
        samples: dict[str, dict[str, Array]] = {UNITS[measure]: {} for measure in measures}
        for (measure, name), number in residuals.sources.items():
            if measure in measures and number in digest.samples:
                samples[UNITS[measure]][name] = digest.samples[number]
        curves = {name: run_data.bias_curve(run, (measures[0], name)) for name in counts}
        biases = {name: curve / (max(end - start, 1e-3), 1) for name, curve in curves.items() if len(curve)}
        content = source_table(kind, counts, samples, biases, UNITS[measures[0]], at_fault)
        if any(samples.values()):
            content += f"<p>{_RESIDUALS} {_ADVICE[kind]}</p>"
        if silent := [name for name in names if name not in counts]:
            more = f" and {len(silent) - MAX_SILENT_NAMES} more" * (len(silent) > MAX_SILENT_NAMES)
            content += paragraphs([f"Never heard: {', '.join(silent[:MAX_SILENT_NAMES])}{more}."])
        yield section(f"{kind}s", content, f"sources {kind.lower()}s")


def _learnt(run: Run) -> str:
    figures = (f"<p>{escape(name)}: <b>{value:.4g}</b></p>" for name, value in run.status.learnt.items())
    return section("Learnt by the end of the run", "".join(figures), "learnt")
