"""What run.js draws. Times are seconds since the first reading."""

from collections.abc import Sequence

import numpy as np

from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Array
from indoor_loc.evaluation.moments import Moments, plotted_errors
from indoor_loc.evaluation.page.packing import packed
from indoor_loc.evaluation.residual_digest import SHOWN_FOR, ResidualDigest
from indoor_loc.evaluation.residuals import UNITS, Source
from indoor_loc.evaluation.run import Run
from indoor_loc.evaluation.scores import CHI_SQUARED_95, MAX_GAP, NORMAL_95, Errors, claimed_bounds
from indoor_loc.evaluation.thinning import evenly, peaks
from indoor_loc.evaluation.track import Track

MAX_TRUTH_POINTS = 10_000
MAX_BIAS_POINTS = 10_000
"""For all sources together."""


def of(run: Run, moments: Moments, sources: Sequence[Source], digest: ResidualDigest) -> dict[str, object]:
    origin, errors, shown = run.recording.span[0], run.errors, digest.shown
    shown = shown[np.lexsort((shown[:, 1], shown[:, 0]))]
    return {
        "origin": origin,
        "scoredFrom": run.scored_from - origin,
        "heightIsFixed": run.recording.robot.height is not None,
        "poses": _poses(moments, errors, origin),
        "truth": _truth(run, moments.track),
        "errors": errors and _errors(run, errors),
        "sources": _sources(run, sources, digest),
        "shownFor": SHOWN_FOR,
        "shown": {
            "pose": packed(shown[:, 0], 0),
            "source": packed(shown[:, 1], 0),
            "value": packed(shown[:, 2], 2),
        },
    }


def floors_seen(run: Run, moments: Moments) -> set[int]:
    """None if the poses tell no floor. Otherwise those of the poses, of truth and of the site."""
    floors, truth = moments.track.floors, run.recording.truth
    if np.isnan(floors).all():
        return set()
    if truth and truth.floors is not None:
        floors = np.append(floors, truth.floors)
    return {*np.unique(floors[np.isfinite(floors)]).astype(int).tolist(), *run.recording.site.floors}


def bias_curve(run: Run, source: Source) -> Array:
    """Rows of time and learnt bias, in the unit of the source's residuals."""
    measure, name = source
    samples = np.reshape(run.biases.samples.get(name, ()) if measure != "azimuth" else (), (-1, 2))
    return np.asarray((samples - (run.recording.span[0], 0)) * (1, 100 if measure == "light" else 1))


def _poses(moments: Moments, errors: Errors | None, origin: float) -> dict[str, object]:
    track = moments.track
    var_x, cov_xy, var_y = track.spreads.T
    bounds = claimed_bounds(track)
    offsets = np.full((len(bounds), 2), np.nan) if errors is None else _offsets(track.stamps, errors)
    return {
        "t": packed(track.stamps - origin),
        **{axis: packed(values) for axis, values in zip("xyz", track.positions.T, strict=True)},
        "yaw": packed(np.degrees(track.yaws), 0),
        "floor": packed(track.floors, 0),
        "followsGap": packed(moments.follows_gap, 0),
        "bound": packed(bounds),
        "minor": packed(np.sqrt(np.maximum(CHI_SQUARED_95 * (var_x + var_y) - bounds**2, 0))),
        "tilt": packed(np.degrees(np.arctan2(2 * cov_xy, var_x - var_y) / 2), 0),
        "heightBound": packed(NORMAL_95 * track.height_sigmas),
        "yawBound": packed(np.degrees(NORMAL_95 * track.yaw_sigmas), 1),
        "dx": packed(offsets[:, 0]),
        "dy": packed(offsets[:, 1]),
    }


def _truth_gap(errors: Errors) -> float:
    """Seconds between rows of truth beyond which it has dropped out."""
    return max(MAX_GAP, 4 * float(np.median(np.diff(errors.stamps, prepend=errors.stamps[0]))))


def _offsets(stamps: Array, errors: Errors) -> Array:
    """Between rows of truth, a straight line between the errors that were scored. NaN where there is none."""
    known = errors.stamps
    before = known[np.maximum(np.searchsorted(known, stamps, "right") - 1, 0)]
    after = known[np.minimum(np.searchsorted(known, stamps), len(known) - 1)]
    is_near = np.minimum(np.abs(stamps - before), np.abs(after - stamps)) <= _truth_gap(errors) / 2
    return np.where(is_near[:, None], interpolate(stamps, known, errors.offsets[:, :2]), np.nan)


def _truth(run: Run, track: Track) -> dict[str, object] | None:
    if (truth := run.recording.truth) is None:
        return None
    rows = evenly(len(truth.stamps), MAX_TRUTH_POINTS)
    floors = track.floors[track.nearest(truth.stamps)] if truth.floors is None else truth.floors
    return {
        "t": packed(truth.stamps[rows] - run.recording.span[0], 2),
        "x": packed(truth.positions[rows, 0]),
        "y": packed(truth.positions[rows, 1]),
        "floor": packed(floors[rows], 0),
        "hasFloors": truth.floors is not None,
    }


def _errors(run: Run, errors: Errors) -> dict[str, object]:
    rows, has_height = plotted_errors(errors), errors.offsets.shape[1] == 3
    gaps = np.cumsum(np.diff(errors.stamps, prepend=errors.stamps[0]) > _truth_gap(errors))
    scored = errors.distances[errors.stamps >= run.scored_from]
    return {
        "t": packed(errors.stamps[rows] - run.recording.span[0]),
        "followsGap": packed(np.diff(gaps[rows], prepend=0) > 0, 0),
        "horizontal": packed(errors.horizontal[rows], 4),
        "height": packed(errors.offsets[rows, 2], 4) if has_height else None,
        "heading": packed(np.degrees(errors.headings[rows]), 2),
        "percentiles": packed(np.percentile(scored, np.linspace(0, 100, 401)), 7),
    }


def _sources(run: Run, sources: Sequence[Source], digest: ResidualDigest) -> list[dict[str, object]]:
    entries: list[dict[str, object]] = []
    for number, (measure, name) in enumerate(sources):
        rows, curve = digest.plotted[digest.plotted[:, 1] == number], bias_curve(run, (measure, name))
        stretches = np.arange(len(curve)) * (MAX_BIAS_POINTS // len(sources)) // max(len(curve), 1)
        curve = curve[peaks(stretches, [np.abs(curve[:, 1])])]
        entries.append(
            {
                "name": name,
                "measure": measure,
                "unit": UNITS[measure],
                "t": packed(rows[:, 0] - run.recording.span[0], 2),
                "value": packed(rows[:, 2]),
                "bias": {"t": packed(curve[:, 0], 1), "value": packed(curve[:, 1])},
            }
        )
    return entries
