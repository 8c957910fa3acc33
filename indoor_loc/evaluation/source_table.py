"""The report's table of anchors or luminaires, with small charts on shared scales."""

from collections.abc import Collection, Mapping, Sequence
from html import escape

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.evaluation.page.document import Column, table
from indoor_loc.evaluation.thinning import evenly

WIDTH, HEIGHT = 180, 26
MAX_CURVE_POINTS, MAX_POINTS_IN_ALL = 90, 8000
MAX_CHARTED = 500


def source_table(
    kind: str,
    counts: Mapping[str, int],
    samples: Mapping[str, Mapping[str, Array]],
    biases: Mapping[str, Array],
    bias_unit: str,
    at_fault: Collection[str],
) -> str:
    """`samples` are residuals by unit and id. `biases` have rows of time, from 0 to 1, and bias."""
    columns = [
        (kind, {name: f"<button>{escape(name)}</button>" for name in counts}),
        ("Readings", {name: f"{count:,}" for name, count in counts.items()}),
        *(column for unit, own in samples.items() for column in _residual_columns(own, unit)),
        *_bias_columns(biases, bias_unit),
    ]
    return table(list(counts), columns, at_fault)


def _residual_columns(samples: Mapping[str, Array], unit: str) -> list[Column]:
    if not samples:
        return []
    quantiles = {name: np.percentile(values, [5, 25, 50, 75, 95]) for name, values in samples.items()}
    extents = {name: float(np.abs(levels).max()) for name, levels in quantiles.items()}
    limit = _limit(list(extents.values()))
    return [
        ("Median residual", {name: _signed(levels[2], unit) for name, levels in quantiles.items()}),
        (f"Residuals, &plusmn;{limit:g} {unit}", {n: _box(quantiles[n] / limit) for n in _charted(extents)}),
    ]


def _bias_columns(curves: Mapping[str, Array], unit: str) -> list[Column]:
    if not curves:
        return []
    extents = {name: float(np.abs(curve[:, 1]).max()) for name, curve in curves.items()}
    limit, charted = _limit(list(extents.values())), _charted(extents)
    most = min(MAX_CURVE_POINTS, MAX_POINTS_IN_ALL // len(charted))
    charts = {name: _curve(curves[name][evenly(len(curves[name]), most)] / (1, limit)) for name in charted}
    return [
        ("Last learnt bias", {name: _signed(curve[-1, 1], unit) for name, curve in curves.items()}),
        (f"Bias over time, &plusmn;{limit:g} {unit}", charts),
    ]


def _signed(value: float, unit: str) -> str:
    return f"{value:+.{3 if unit == 'm' else 1}f} {unit}"


def _charted(extents: Mapping[str, float]) -> list[str]:
    return sorted(extents, key=lambda name: -extents[name])[:MAX_CHARTED]


def _limit(extents: Sequence[float]) -> float:
    """A round scale that one wild source cannot stretch until the others vanish."""
    return float(f"{max(1.1 * min(max(extents), 4 * float(np.median(extents))), 0.01):.2g}")


def _box(percentiles: Array) -> str:
    low, left, median, right, high = (f"{x:.0f}" for x in (np.clip(percentiles, -0.99, 0.99) + 1) * WIDTH / 2)
    middle = HEIGHT // 2
    whiskers = f"M{low} {middle}H{left}M{right} {middle}H{high}"
    return _svg("box", f"M{left} 7H{right}V{HEIGHT - 7}H{left}z{whiskers}M{median} 4V{HEIGHT - 4}")


def _curve(curve: Array) -> str:
    points = (f"{x * WIDTH:.0f} {(1 - y) * HEIGHT / 2:.1f}" for x, y in np.clip(curve, -0.97, 1))
    return _svg("curve", "M" + " ".join(points))


def _svg(css_class: str, path: str) -> str:
    return f'<svg class="{css_class}" width="{WIDTH}" height="{HEIGHT}"><path d="{path}"/></svg>'
