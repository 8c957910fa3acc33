"""The surveys. Each solves, sets aside unobservable anchors, ties the rest to the map, and solves again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from indoor_loc.commissioning.survey.adjustment import Problem, Sparse, adjust
from indoor_loc.commissioning.survey.drive import solve_drive
from indoor_loc.commissioning.survey.findings import Findings, findings
from indoor_loc.commissioning.survey.frame import Framed, in_map_already, into_map
from indoor_loc.commissioning.survey.known_poses import solve_truth
from indoor_loc.commissioning.survey.observability import foldable, remedy, tolerance, why_unobservable
from indoor_loc.commissioning.survey.odometry import OdometryLegs
from indoor_loc.commissioning.survey.pairs import Pairs, solve_pairs
from indoor_loc.commissioning.survey.placing import all_placed
from indoor_loc.commissioning.survey.priors import Priors
from indoor_loc.commissioning.survey.uncertainty import covariance_of, shape_sigmas, weighed
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.recordings.recording import Recording

Framer = Callable[[Problem, Array, Priors, Sequence[int]], Framed]


def survey_pairs(pairs: Pairs, priors: Priors) -> Findings:
    problem, solutions = solve_pairs(pairs, priors)
    assert problem.partners is not None
    unobservable = _check_observability(problem, solutions[0], priors, {})
    placed = [anchor for anchor in range(len(problem.names)) if anchor not in unobservable]
    for anchor in foldable(problem, solutions, placed, _listed(problem, priors)):
        unobservable[anchor] = f"its part of the network fits in more than one way; {remedy(problem)}"
    links = zip(problem.owners, problem.partners, strict=True)
    measured = np.array([(problem.names[one], problem.names[other]) in pairs for one, other in links])

    def framer(problem: Problem, unknowns: Array, priors: Priors, observable: Sequence[int]) -> Framed:
        return into_map(replace(problem, used=problem.used & measured), unknowns, priors, observable)

    return _finish(
        problem,
        solutions[0],
        priors,
        framer,
        _check_observability(problem, solutions[0], priors, unobservable),
    )


def survey_drive(recording: Recording, priors: Priors) -> Findings:
    return from_tags(*solve_drive(recording, priors, OdometryLegs(recording)), priors, into_map)


def survey_truth(recording: Recording, priors: Priors) -> Findings:
    return from_tags(*solve_truth(recording, priors), priors, partial(in_map_already, by="the known poses"))


def from_tags(
    problem: Problem, unknowns: Array, priors: Priors, framer: Framer, causes: Sparse | None = None
) -> Findings:
    for _ in range(2):
        unknowns = adjust(problem := weighed(problem, unknowns), unknowns)
        unknowns = all_placed(problem, unknowns)
    for _ in range(2):
        problem = weighed(problem, unknowns)
        unknowns = adjust(problem, unknowns)
    return _finish(
        problem, unknowns, priors, framer, _check_observability(problem, unknowns, priors, {}), causes
    )


def _listed(problem: Problem, priors: Priors) -> set[int]:
    return {anchor for anchor, name in enumerate(problem.names) if name in priors.site.anchors}


def _check_observability(
    problem: Problem, unknowns: Array, priors: Priors, known: dict[int, str]
) -> dict[int, str]:
    """Why each unobservable anchor is so, added to those already `known`.

    Among pairs, setting one anchor aside may leave its neighbours short, so the least linked goes first.
    """
    unobservable, listed = dict(known), _listed(problem, priors)
    while True:
        rest = problem.without([anchor for anchor in unobservable if anchor not in listed])
        order = sorted(range(len(problem.names)), key=lambda a: ((rest.used & rest.touches(a)).sum(), -a))
        found = (
            (a, why) for a in order if a not in unobservable and (why := why_unobservable(rest, unknowns, a))
        )
        if problem.partners is None:
            return unobservable | dict(found)
        if (first := next(found, None)) is None:
            return unobservable
        unobservable[first[0]] = first[1]


def _finish(
    problem: Problem,
    unknowns: Array,
    priors: Priors,
    framer: Framer,
    unobservable: dict[int, str],
    causes: Sparse | None = None,
) -> Findings:
    """An unobservable anchor that the site lists still serves the others, but cannot set the frame."""
    listed, everyone = _listed(problem, priors), range(len(problem.names))
    while True:
        if not (observable := [anchor for anchor in everyone if anchor not in unobservable]):
            reasons = [f"{problem.names[anchor]}: {why}" for anchor, why in sorted(unobservable.items())]
            raise InputError("\n  ".join(["no anchor could be determined:", *reasons]))
        aside = {anchor: why for anchor, why in unobservable.items() if anchor not in listed}
        framed = framer(problem.without(list(aside)), unknowns, priors, observable)
        framed = replace(framed, unknowns=adjust(framed.problem, framed.unknowns))
        covariance = covariance_of(framed.problem, framed.unknowns, causes)
        placed = [anchor for anchor in everyone if anchor not in aside]
        sigmas = shape_sigmas(framed.problem, framed.unknowns, covariance, placed)
        sigmas *= [anchor not in listed for anchor in placed]
        if sigmas.max() <= tolerance(problem):
            return findings(framed, covariance, priors, placed, aside)
        unobservable[placed[sigmas.argmax()]] = f"uncertain by {sigmas.max():.1f} m; {remedy(problem)}"
