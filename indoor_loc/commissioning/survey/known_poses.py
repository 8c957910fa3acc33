"""Survey from ranges taken at known poses."""

import numpy as np

from indoor_loc.commissioning.survey.adjustment import Problem, Z
from indoor_loc.commissioning.survey.endpoints import KnownPoints
from indoor_loc.commissioning.survey.placing import all_placed, cells, is_level
from indoor_loc.commissioning.survey.priors import USUAL_RISE, Priors
from indoor_loc.commissioning.survey.tag_ranges import TagRanges, tag_ranges
from indoor_loc.commissioning.true_poses import positions, truth_of
from indoor_loc.estimate import Array
from indoor_loc.recordings.recording import Recording

SPACING = 0.15


def solve_truth(recording: Recording, priors: Priors) -> tuple[Problem, Array]:
    stamps = truth_of(recording).stamps
    ranges = tag_ranges(recording, priors, stamps[0], stamps[-1])
    points = np.zeros_like(ranges.arms)
    for x, y, z in np.unique(ranges.arms, axis=0).tolist():
        rows = (ranges.arms == (x, y, z)).all(1)
        points[rows] = positions(recording, ranges.stamps[rows], (x, y, z))
    rows = ranges.one_per(cells(points, SPACING))
    return solve_at(points[rows], ranges.where(rows), priors)


def solve_at(points: Array, ranges: TagRanges, priors: Priors) -> tuple[Problem, Array]:
    """Solves for the anchors, given where the tag was for each range."""
    means, sigmas = priors.means_and_sigmas(
        ranges.names, float(points[:, Z].mean()) + USUAL_RISE * is_level(points)
    )
    used, errors = np.ones(len(points), dtype=bool), priors.errors
    problem = Problem(
        ranges.names,
        errors,
        ranges.owners,
        ranges.distances,
        KnownPoints(points),
        used,
        means,
        sigmas,
        errors.noise,
    )
    problem.anchors(means)[:, :Z] = points[:, :Z].mean(0)
    return problem, all_placed(problem, means)
