"""Truncates a hypothesis to where it could have got without crossing a wall.

A state carries a clone of its position at the last truncation (stochastic cloning), so points drawn from it
are short paths. Those that meet no wall are grouped by room, and each group's moments make a hypothesis.
"""

import math
from collections.abc import Iterator

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.hypotheses import Hypothesis
from indoor_loc.estimators.tracker.parameters import Bias
from indoor_loc.estimators.tracker.state import State, X, Y
from indoor_loc.models.floor_plan import WALL, FloorPlan, Mask

PATHS = 256
PATH_LENGTH = 0.7
"""Root mean square. Truncating more often would count the same wall again and again."""
PLAN_SIGMA = 0.15
"""Of the place at which a wall is drawn."""
THROUGH_WALL = 0.01
"""The likelihood of a path that the plan forbids, as when a door is drawn shut."""
MOST_ROOMS, LEAST_PATHS = 3, 10
HELD_BACK = 0.3
"""When less than this share of a hypothesis gets past the walls, it also goes on through them."""

_CLONE = ("clone", X), ("clone", Y)
_UNCHANGING = Bias(1.0, distance=1e12)
"""Finite, or it would be remembered for the next run."""
_COPY, _COPY_NOISE = np.tile(np.eye(2, 4), (2, 1)), np.diag((0.0, 0.0, 1e-4, 1e-4))
_ROOM = "room"
"""Key of a state's record of a point in the room that it was last truncated to."""


def _normal_points() -> Array:
    """Evenly spread in six dimensions (a Kronecker sequence), with exactly the standard moments."""
    uniform = np.arange(1, PATHS // 2 + 1)[:, None] * np.sqrt((2, 3, 5, 7, 11, 13)) % 1
    half = np.sqrt(-2 * np.log(uniform[:, ::2])) * np.exp(1j * math.tau * uniform[:, 1::2])
    points = np.concatenate((half, -half)).view(np.float64)
    whitened: Array = points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / PATHS)).T
    return whitened


_DRAWS, _PLAN_DRAWS = np.hsplit(_normal_points(), [4])
_PLAN_ERRORS = PLAN_SIGMA * np.tile(_PLAN_DRAWS, 2)


def truncated(hypothesis: Hypothesis, plan: FloorPlan, new_plan: bool = False) -> list[Hypothesis]:
    """What becomes of a hypothesis, which is itself used up. The weights fall by what walls have stopped."""
    state = hypothesis.state
    if first := new_plan or any(name not in state.columns for name in _CLONE):
        _start_path(state, None)
    entries = [X, Y, *(state.columns[name] for name in _CLONE)]
    mean, rows = state.mean[entries], state.covariance[entries]
    covariance = rows[:, entries]
    square = np.sum((mean[:2] - mean[2:]) ** 2) + covariance.trace() - 2 * covariance[:2, 2:].trace()
    if not first and square < PATH_LENGTH**2:
        return [hypothesis]
    variances, axes = np.linalg.eigh(covariance)
    sigmas, axes = np.sqrt(np.maximum(variances[::-1], 1e-8)), axes[:, ::-1]
    ends, starts = np.hsplit(mean + (_DRAWS * sigmas) @ axes.T + _PLAN_ERRORS, 2)

    began = plan.at(starts) != WALL
    if (room := state.sensors[_ROOM]) is not None:
        began &= _in_sight(room, starts, plan)
    # A Gaussian's tails grow back through the walls that cut them off, and those have been paid for.
    counted = PATHS if first else max(int(began.sum()), PATHS // 2)
    clear = began & ~plan.blocks(starts, ends)

    branches = []
    for own, centre in _rooms(ends, clear, plan):
        branches.append(branch := hypothesis.copy())
        branch.log_weight += math.log(own.sum() / counted)
        if not own.all():
            _match_moments(branch.state, _DRAWS[own], (axes / sigmas).T @ rows)
        _start_path(branch.state, centre)
    if (passed := clear.sum() / counted) < HELD_BACK or not branches:
        hypothesis.log_weight += math.log(THROUGH_WALL + passed * (not branches))
        beyond = ends[plan.at(ends) != WALL]
        _start_path(state, _most_central(beyond) if len(beyond) else None)
        branches.append(hypothesis)
    return branches


def _rooms(ends: Array, clear: Mask, plan: FloorPlan) -> Iterator[tuple[Mask, Array]]:
    """Groups of the `clear` points, each with one from which all its others are in sight."""
    left = clear.copy()
    for _ in range(MOST_ROOMS):
        if left.sum() < LEAST_PATHS:
            return
        centre, own = _most_central(ends[left]), left.copy()
        own[left] = _in_sight(centre, ends[left], plan)
        left &= ~own
        if own.sum() >= LEAST_PATHS:
            yield own, centre


def _match_moments(state: State, draws: Array, cross: Array) -> None:
    """`cross` is the covariance of the standard normal draws with the state."""
    mean = draws.mean(0)
    variances, axes = np.linalg.eigh((draws - mean).T @ (draws - mean))
    # Few draws understate a spread. And a bias vaguer than its prior would break the refit of the priors.
    kept = np.minimum((variances + 2) / (len(draws) + 2), 1.0)
    along = axes.T @ cross
    state.revise(mean @ cross, (along.T * (1 - kept)) @ along)


def _start_path(state: State, room: Array | None) -> None:
    state.age_biases()
    state.propagate([X, Y, *(state.use(name, _UNCHANGING) for name in _CLONE)], _COPY, _COPY_NOISE)
    state.keep(_ROOM, room)


def _in_sight(viewpoint: Array, points: Array, plan: FloorPlan) -> Mask:
    return ~plan.blocks(np.broadcast_to(viewpoint, points.shape), points)


def _most_central(points: Array) -> Array:
    nearest: Array = points[((points - points.mean(0)) ** 2).sum(1).argmin()]
    return nearest
