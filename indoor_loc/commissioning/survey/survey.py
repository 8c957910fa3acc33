"""The surveys. Each solves, sets aside the anchors in doubt, ties the rest to the map, and solves again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from indoor_loc.commissioning.survey.adjustment import Problem, Sparse, adjust
from indoor_loc.commissioning.survey.drive import solve_drive
from indoor_loc.commissioning.survey.findings import Findings, findings
from indoor_loc.commissioning.survey.frame import Framed, in_map_already, into_map
from indoor_loc.commissioning.survey.known_poses import solve_truth
from indoor_loc.commissioning.survey.observability import doubt, foldable, remedy, tolerance
from indoor_loc.commissioning.survey.odometry import OdometryLegs
from indoor_loc.commissioning.survey.pairs import Pairs, solve_pairs
from indoor_loc.commissioning.survey.placing import all_placed
from indoor_loc.commissioning.survey.priors import Priors
from indoor_loc.commissioning.survey.uncertainty import covariance_of, shape_sigmas, weighed
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.recordings.recording import Recording

Framer = Callable[[Problem, Array, Priors, Sequence[int]], Framed]


def survey_pairs(pairs: Pairs, givens: Priors) -> Findings:
    problem, solutions = solve_pairs(pairs, givens)
    assert problem.partners is not None
    doubts = _doubts(problem, solutions[0], givens, {})
    placed = [anchor for anchor in range(len(problem.names)) if anchor not in doubts]
    for anchor in foldable(problem, solutions, placed, _listed(problem, givens)):
        doubts[anchor] = f"its part of the network fits in more than one way; {remedy(problem)}"
    links = zip(problem.owners, problem.partners, strict=True)
    measured = np.array([(problem.names[one], problem.names[other]) in pairs for one, other in links])

    def framer(problem: Problem, unknowns: Array, givens: Priors, sure: Sequence[int]) -> Framed:
        return into_map(replace(problem, used=problem.used & measured), unknowns, givens, sure)

    return _finish(problem, solutions[0], givens, framer, _doubts(problem, solutions[0], givens, doubts))


def survey_drive(recording: Recording, givens: Priors) -> Findings:
    return from_tags(*solve_drive(recording, givens, OdometryLegs(recording)), givens, into_map)


def survey_truth(recording: Recording, givens: Priors) -> Findings:
    return from_tags(*solve_truth(recording, givens), givens, partial(in_map_already, by="the known poses"))


def from_tags(
    problem: Problem, unknowns: Array, givens: Priors, framer: Framer, causes: Sparse | None = None
) -> Findings:
    for _ in range(2):
        unknowns = adjust(problem := weighed(problem, unknowns), unknowns)
        unknowns = all_placed(problem, unknowns)
    for _ in range(2):
        problem = weighed(problem, unknowns)
        unknowns = adjust(problem, unknowns)
    return _finish(problem, unknowns, givens, framer, _doubts(problem, unknowns, givens, {}), causes)


def _listed(problem: Problem, givens: Priors) -> set[int]:
    return {anchor for anchor, name in enumerate(problem.names) if name in givens.site.anchors}


def _doubts(problem: Problem, unknowns: Array, givens: Priors, known: dict[int, str]) -> dict[int, str]:
    """In a table, setting one anchor aside may leave its neighbours short, so the least linked goes first."""
    doubts, listed = dict(known), _listed(problem, givens)
    while True:
        rest = problem.without([anchor for anchor in doubts if anchor not in listed])
        order = sorted(range(len(problem.names)), key=lambda a: ((rest.used & rest.touches(a)).sum(), -a))
        found = ((a, why) for a in order if a not in doubts and (why := doubt(rest, unknowns, a)))
        if problem.partners is None:
            return doubts | dict(found)
        if (first := next(found, None)) is None:
            return doubts
        doubts[first[0]] = first[1]


def _finish(
    problem: Problem,
    unknowns: Array,
    givens: Priors,
    framer: Framer,
    doubts: dict[int, str],
    causes: Sparse | None = None,
) -> Findings:
    """A listed anchor in doubt still serves the others, but cannot set the frame."""
    listed, everyone = _listed(problem, givens), range(len(problem.names))
    while True:
        if not (sure := [anchor for anchor in everyone if anchor not in doubts]):
            reasons = [f"{problem.names[anchor]}: {why}" for anchor, why in sorted(doubts.items())]
            raise InputError("\n  ".join(["no anchor could be determined:", *reasons]))
        aside = {anchor: why for anchor, why in doubts.items() if anchor not in listed}
        framed = framer(problem.without(list(aside)), unknowns, givens, sure)
        framed = replace(framed, unknowns=adjust(framed.problem, framed.unknowns))
        covariance = covariance_of(framed.problem, framed.unknowns, causes)
        placed = [anchor for anchor in everyone if anchor not in aside]
        sigmas = shape_sigmas(framed.problem, framed.unknowns, covariance, placed)
        sigmas *= [anchor not in listed for anchor in placed]
        if sigmas.max() <= tolerance(problem):
            return findings(framed, covariance, givens, placed, aside)
        doubts[placed[sigmas.argmax()]] = f"uncertain by {sigmas.max():.1f} m; {remedy(problem)}"
