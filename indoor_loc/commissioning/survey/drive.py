"""Survey from odometry and ranges: the track and the anchors are found together.

Dead reckoning over a whole drive is too bent to start from, so the track grows a stretch at a time. Each
anchor joins once the track so far leaves it only one place, and from then on it keeps the track straight.
"""

from dataclasses import replace

import numpy as np

from indoor_loc.commissioning.survey.adjustment import BIAS, Problem, adjust, with_measured_scatter
from indoor_loc.commissioning.survey.endpoints import DrivenTags, Legs
from indoor_loc.commissioning.survey.odometry import OdometryLegs
from indoor_loc.commissioning.survey.placing import place
from indoor_loc.commissioning.survey.priors import ANYWHERE, USUAL_RISE, Priors
from indoor_loc.commissioning.survey.tag_ranges import body_height, tag_ranges
from indoor_loc.estimate import Array
from indoor_loc.recordings.recording import Recording

MIN_STRETCH, MAX_STRETCH, GROWTH = 20, 120, 0.25
STEPS_PER_STRETCH = 4
JOINING_SIGMA = 1.5
MIN_RANGES = 10


def solve_drive(recording: Recording, priors: Priors, reckoning: OdometryLegs) -> tuple[Problem, Array]:
    """Solves for the anchors and the track together, in the frame of the first pose."""
    ranges = tag_ranges(recording, priors, reckoning.stamps[0], reckoning.stamps[-1])
    ranges = ranges.where(ranges.one_per(reckoning.reach(ranges.stamps, ranges.arms)[0]))
    poses, travels, arms = reckoning.reach(ranges.stamps, ranges.arms)
    heights = body_height(recording) + ranges.arms[:, 2]
    means, sigmas = priors.means_and_sigmas(ranges.names, float(heights.mean()) + USUAL_RISE)
    head, legs = len(means), reckoning.legs

    def first_poses(count: int) -> Problem:
        rows = poses < count
        return Problem(
            ranges.names,
            priors.errors,
            ranges.owners[rows],
            ranges.distances[rows],
            DrivenTags(head, legs, poses[rows], travels[rows], arms[rows], heights[rows]),
            np.ones(rows.sum(), dtype=bool),
            np.r_[means, np.zeros(3 * count)],
            np.r_[sigmas, np.full(3, 0.01), np.full(3 * count - 3, 1e3 * ANYWHERE)],
            priors.errors.noise,
        )

    unknowns, count, joined = np.r_[means, np.zeros(3)], 1, np.zeros(len(ranges.names), dtype=bool)
    while True:
        stretch = int(np.clip(GROWTH * count, MIN_STRETCH, MAX_STRETCH))
        unknowns = _extended(unknowns, legs, slice(count - 1, count - 1 + stretch))
        earlier, count = count, (len(unknowns) - head) // 3
        problem = first_poses(count)
        active = replace(problem, used=joined[problem.owners])
        if active.used.any():
            unknowns = adjust(with_measured_scatter(active, unknowns), unknowns, STEPS_PER_STRETCH)
        for anchor in np.unique(ranges.owners[(poses >= earlier - 1) & (poses < count)]).tolist():
            if placing := place(problem, unknowns, anchor):
                problem.anchors(unknowns)[anchor, :BIAS] = placing.position
                enough = problem.touches(anchor).sum() >= MIN_RANGES
                joined[anchor] = enough and placing.alternative is None and placing.sigma < JOINING_SIGMA
        if count > len(legs.moves):
            return problem, unknowns


def _extended(unknowns: Array, legs: Legs, stretch: slice) -> Array:
    moves, turns = (part[stretch] for part in legs.corrected(unknowns))
    x, y, yaw = unknowns[-3:]
    yaws = yaw + np.cumsum(turns)
    places = complex(x, y) + np.cumsum(moves * np.exp(1j * (yaws - turns)))
    return np.concatenate((unknowns, np.column_stack((places.real, places.imag, yaws)).ravel()))
