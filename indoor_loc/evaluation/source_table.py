"""The report's table of anchors and luminaires, with small charts on shared scales."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.evaluation.plots import BLUE, GREY, PALE_BLUE
from indoor_loc.evaluation.residuals import Residuals
from indoor_loc.evaluation.run import Run

WIDTH, HEIGHT = 220, 28
MAX_CURVE_POINTS = 110

Column = tuple[str, dict[str, str]]
"""A heading, and markup for each source that has something to show."""


def source_table(run: Run, residuals: Residuals, names: Iterable[str], kind: str) -> str:
    """Sources never heard are left out, and so are columns that this method does not fill."""
    heard = [name for name in names if residuals.counts[name]]
    if not heard:
        return ""
    columns = [
        (kind, {name: escape(name) for name in heard}),
        ("Readings", {name: f"{residuals.counts[name]:,}" for name in heard}),
        *_residual_columns({name: residuals.samples[name] for name in heard if name in residuals.samples}),
        *_bias_columns(run, heard, *((1, "m") if kind == "Anchor" else (100, "%"))),
    ]
    head = "".join(f"<th>{heading}</th>" for heading, _ in columns)
    rows = ("".join(f"<td>{cells.get(name, '')}</td>" for _, cells in columns) for name in heard)
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _residual_columns(samples: dict[str, Array]) -> list[Column]:
    if not samples:
        return []
    quantiles = {name: np.percentile(values, [5, 25, 50, 75, 95]) for name, values in samples.items()}
    limit = _limit([np.abs(levels).max() for levels in quantiles.values()])
    return [
        ("Median residual", {name: f"{levels[2]:+.3f} m" for name, levels in quantiles.items()}),
        (
            f"Residuals, &plusmn;{limit:g} m",
            {name: _box(levels / limit) for name, levels in quantiles.items()},
        ),
    ]


def _bias_columns(run: Run, names: Sequence[str], scale: float, unit: str) -> list[Column]:
    samples = run.biases.samples
    curves = {name: np.reshape(samples[name], (-1, 2)) * (1, scale) for name in names if name in samples}
    if not curves:
        return []
    limit = _limit([np.abs(curve[:, 1]).max() for curve in curves.values()])
    start, end = run.recording.span
    scaled = {name: (curve - (start, 0)) / (max(end - start, 1e-3), limit) for name, curve in curves.items()}
    return [
        ("Last learnt bias", {name: f"{curve[-1, 1]:+.3f} {unit}" for name, curve in curves.items()}),
        (f"Bias over time, &plusmn;{limit:g} {unit}", {name: _curve(c) for name, c in scaled.items()}),
    ]


def _limit(extents: Sequence[float]) -> float:
    """A round scale that one wild source cannot stretch until the others vanish."""
    return float(f"{max(1.1 * min(max(extents), 4 * float(np.median(extents))), 0.01):.2g}")


def _box(percentiles: Array) -> str:
    low, left, median, right, high = (np.clip(percentiles, -0.99, 0.99) + 1) * WIDTH / 2
    return _svg(
        f'<path d="M{WIDTH / 2} 0v{HEIGHT}" stroke="{GREY}"/>'
        f'<path d="M{low:.1f} {HEIGHT / 2}H{high:.1f}" stroke="{BLUE}"/>'
        f'<path d="M{left:.1f} 8H{right:.1f}V{HEIGHT - 8}H{left:.1f}z" fill="{PALE_BLUE}" stroke="{BLUE}"/>'
        f'<path d="M{median:.1f} 6V{HEIGHT - 6}" stroke="{BLUE}" stroke-width="2"/>'
    )


def _curve(curve: Array) -> str:
    shown = curve[:: len(curve) // MAX_CURVE_POINTS + 1]
    points = " ".join(f"{x * WIDTH:.0f},{(1 - y) * HEIGHT / 2:.1f}" for x, y in np.clip(shown, -0.97, 1))
    return _svg(
        f'<path d="M0 {HEIGHT / 2}h{WIDTH}" stroke="{GREY}"/>'
        f'<polyline points="{points}" fill="none" stroke="{BLUE}" stroke-width="1.4"/>'
    )


def _svg(shapes: str) -> str:
    return f'<svg width="{WIDTH}" height="{HEIGHT}">{shapes}</svg>'
