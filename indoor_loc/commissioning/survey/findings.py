"""What a survey found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from indoor_loc.commissioning.survey.adjustment import BIAS, OFFSET, SCALE, Z, column
from indoor_loc.commissioning.survey.endpoints import KnownPoints
from indoor_loc.commissioning.survey.frame import Framed
from indoor_loc.commissioning.survey.observability import CLEAR, tolerance
from indoor_loc.commissioning.survey.priors import TAPE_SIGMA, Priors
from indoor_loc.commissioning.survey.uncertainty import shape_sigmas
from indoor_loc.estimate import Array
from indoor_loc.measurements import Vector
from indoor_loc.robot import ORIGIN
from indoor_loc.site import Anchor, Site

NOTABLE_SCALE = 0.01
MUCH_BLOCKED = 0.18


@dataclass(frozen=True)
class AnchorSigmas:
    """Standard deviations, in metres."""

    position: Array
    shape: float
    """The level error that is not a shift, turn or stretch of the whole layout."""
    range_offset: float


@dataclass(frozen=True)
class Findings:
    site: Site
    """The given site with the anchors that were determined."""
    spreads: Mapping[str, AnchorSigmas]
    undetermined: Mapping[str, str]
    """For each anchor that was heard but not placed: why, and what to do."""
    frame: str
    notes: Sequence[str]
    own_frame: bool = False
    """Whether a convention has set the frame, so that it is not that of any map."""
    at_odds: bool = False
    """Whether the ranges put most of the listed anchors elsewhere, as when the poses have another frame."""
    disputed: Mapping[str, Vector] = field(default_factory=dict)
    """Where the ranges put the listed anchors that they disagree with."""


def findings(
    framed: Framed, covariance: Array, priors: Priors, placed: Sequence[int], unobservable: Mapping[int, str]
) -> Findings:
    problem, unknowns = framed.problem, framed.unknowns
    anchors, spreads, disputed = dict(priors.site.anchors), {}, {}
    undetermined = {problem.names[anchor]: why for anchor, why in sorted(unobservable.items())}
    sigmas = problem.anchors(np.sqrt(covariance.diagonal()))
    for anchor, shape in zip(
        placed, shape_sigmas(problem, unknowns, covariance, placed).tolist(), strict=True
    ):
        name, row = problem.names[anchor], problem.anchors(unknowns)[anchor]
        x, y, z = (round(value, 3) + 0.0 for value in row[:BIAS].tolist())
        if anchor in framed.disputed:
            disputed[name] = x, y, z
            undetermined[name] = (
                f"the ranges put it at ({x:.2f}, {y:.2f}), not where it is listed; "
                "correct its entry, or remove it to have it surveyed"
            )
            continue
        height, delays = priors.height_of(name), [OFFSET, column(anchor, BIAS)]
        entry = anchors.get(name) or priors.site.unplaced.get(name) or Anchor(ORIGIN, priors.radio)
        if name not in anchors or (entry.sigma and framed.in_site_frame):
            position = x, y, z if height is None else height
            entry = replace(entry, position=position, sigma=_level_sigma(framed, covariance, anchor, shape))
        anchors[name] = replace(entry, range_offset=round(float(unknowns[delays].sum()), 3))
        spreads[name] = AnchorSigmas(
            sigmas[anchor, :BIAS], shape, math.sqrt(covariance[np.ix_(delays, delays)].sum())
        )
    notes = [*_fit_notes(framed, covariance), *_height_notes(framed, spreads)]
    if not framed.in_site_frame and (priors.site.luminaires or priors.site.map or priors.site.radio_map):
        notes.append("this frame is not that of the site's lamps or maps; list two anchors to join the two")
    unplaced = {name: entry for name, entry in priors.site.unplaced.items() if name not in anchors}
    for name, entry in unplaced.items():
        other_radio = f"a survey is of one radio; survey the result again with --radio {entry.radio}"
        undetermined.setdefault(name, "no range to it was recorded" if priors.covers(name) else other_radio)
    site = replace(priors.site, anchors=anchors, unplaced=unplaced)
    if not framed.in_site_frame:
        site = replace(site, datum=None, yaw=None)  # they would tie the wrong frame to the Earth
    at_odds = 2 * len(framed.disputed) > sum(name in priors.site.anchors for name in problem.names)
    return Findings(
        site, spreads, undetermined, framed.description, notes, not framed.in_site_frame, at_odds, disputed
    )


def _level_sigma(framed: Framed, covariance: Array, anchor: int, shape: float) -> float:
    """Along the worst direction. An anchor that defines the frame is no surer than the layout's shape."""
    columns = column(anchor, np.arange(Z))
    sigma = math.sqrt(np.linalg.eigvalsh(covariance[np.ix_(columns, columns)])[-1])
    return round(max(sigma, TAPE_SIGMA if framed.in_site_frame else shape), 3)


def _fit_notes(framed: Framed, covariance: Array) -> list[str]:
    problem, unknowns = framed.problem, framed.unknowns
    residuals, scale_sigma = problem.residuals(unknowns), math.sqrt(covariance[SCALE, SCALE])
    odd = problem.used & (np.abs(residuals) > CLEAR * problem.scatter)
    notes = [
        f"{problem.used.sum()} ranges used, {odd.sum()} of them blocked or wild; range scale "
        f"{1 + unknowns[SCALE]:.3f} +/- {scale_sigma:.3f}"
    ]
    if scale_sigma > NOTABLE_SCALE and not isinstance(problem.endpoints, KnownPoints):
        notes.append(
            f"the size of the layout is uncertain by {100 * scale_sigma:.1f} %; to fix it, "
            "measure two distant anchors and list them in a site file"
        )
    if problem.partners is None:
        if odd.sum() > MUCH_BLOCKED * problem.used.sum():
            notes.append("so many were blocked that errors may exceed those shown; drive more laps")
        if problem.scatter > 3 * problem.errors.noise:
            notes.append(
                f"ranges miss by {problem.scatter:.1f} m as a rule; check units, clocks and the poses"
            )
        return notes
    for row in np.flatnonzero(odd):
        one, other = problem.names[problem.owners[row]], problem.names[problem.partners[row]]
        notes.append(
            f"the range from {one} to {other} misses by {residuals[row]:+.2f} m; is its path blocked?"
        )
    if (
        problem.used.sum()
        < 2.5 * np.union1d(problem.owners[problem.used], problem.partners[problem.used]).size
    ):
        notes.append("with so few ranges a blocked path would go unnoticed; make sure that all were in sight")
    return notes


def _height_notes(framed: Framed, spreads: Mapping[str, AnchorSigmas]) -> list[str]:
    vague = [name for name, spread in spreads.items() if spread.position[Z] > tolerance(framed.problem)]
    advice = f"the height of {', '.join(vague)} is poorly known; pass closer, or give it with --height"
    return [advice] if vague else []
