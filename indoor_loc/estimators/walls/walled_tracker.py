"""Runs a second Gaussian sum, truncated by walls, for as long as the tracker's own is vague.

The tracker's own never sees the plan. So a plan cannot spoil what it learns or a pose that it is sure of, and
it is there to fall back on when the truncated one is trapped or the plan proves wrong.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from indoor_loc.core.timeline import StepClock, Timeline
from indoor_loc.estimate import Array, Status
from indoor_loc.estimators.method import Setup
from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.hypotheses import Hypothesis, reduced
from indoor_loc.estimators.tracker.parameters import MIXTURE
from indoor_loc.estimators.tracker.state import X, Y
from indoor_loc.estimators.tracker.tracker import Advance, Tracker
from indoor_loc.estimators.walls.plan_check import PlanCheck
from indoor_loc.estimators.walls.truncation import PATH_LENGTH, THROUGH_WALL, truncated
from indoor_loc.measurements import Measurement, OnFloor
from indoor_loc.models.floor_plan import UNKNOWN, FloorPlan

SURE = 0.25
"""Metres, root mean square. A plan has nothing to add to a position that is known better."""
LOOK_EVERY = 4
"""Steps."""
TRAPPED = 3.0
"""Log-weight lost to walls after which the tracker's own hypotheses are brought in, at that much less."""
UNKNOWN_SPACE_COST = 3.0
"""Log-weight per metre."""
_AROUND = SURE * np.array(((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)))


class Walled(NamedTuple):
    floor: int | None = None
    belief: Belief | None = None
    """None while the tracker is sure, or there is no plan."""
    lost: float = 0.0
    """Log-weight, since the tracker's own hypotheses were last brought in."""
    check: PlanCheck = PlanCheck()
    checked_at: Array | None = None
    looked: float = -math.inf
    """The step."""


@dataclass
class WalledBelief(Belief):
    walled: Walled = field(default_factory=Walled)


class WalledTracker(Tracker):
    """Implements `Estimator`."""

    also_takes = (OnFloor,)

    def __init__(self, setup: Setup) -> None:
        self._plan, self._plans = setup.floor_plan, setup.floor_plans
        super().__init__(setup.site, setup.robot, setup.rate)

    def new_timeline(self, grid: StepClock, advance: Advance) -> Timeline[Belief]:
        self._advance = advance
        return Timeline(grid, WalledBelief(), self._advance_both)

    def shown(self, belief: Belief) -> list[Hypothesis]:
        """Those of both sums, by the odds that the plan is right."""
        walled, own = _walled(belief), belief.hypotheses
        if not (walled.belief and walled.belief.hypotheses) or walled.check.log_odds > 0:
            return own
        return [*walled.belief.hypotheses, *_reweighted(own, walled.check.log_odds)]

    def status(self) -> Status:
        status = super().status()
        return replace(status, notices=status.notices + _walled(self._timeline.belief).check.notices())

    def _advance_both(self, before: Belief, step: int, readings: Iterable[Measurement]) -> Belief:
        own, walled = self._advance(before, step, readings), _walled(before)
        if own is before:
            return before
        if not isinstance(own, WalledBelief):
            return WalledBelief(walled=Walled(walled.floor))
        told = [(reading.stamp, reading.floor) for reading in readings if type(reading) is OnFloor]
        floor = max(told)[1] if told else walled.floor
        plan = self._plan if floor is None else self._plans.get(floor, self._plan)
        belief = walled.belief and self._advance(walled.belief, step, readings)
        new_plan = floor != walled.floor
        if new_plan:
            walled = Walled(floor, belief)
        elif belief:
            walled = walled._replace(belief=belief)
        if plan and own.hypotheses and step - walled.looked >= LOOK_EVERY:
            walled = _within(plan, walled, own, new_plan)._replace(looked=step)
        elif not plan and belief and own.hypotheses and _is_sure(own.hypotheses):
            walled = Walled(floor)
        own.walled = walled
        return own


def _within(plan: FloorPlan, walled: Walled, own: WalledBelief, new_plan: bool) -> Walled:
    """Changes `walled.belief`, which must be this step's."""
    best = own.hypotheses[0].state
    place, last = best.mean[: Y + 1].copy(), walled.checked_at
    metres = 0.0 if last is None else math.dist(place, last)
    # With anchors in a line, the tracker may grow sure of the mirror image that walls have ruled out.
    mirrored = walled.belief and own.room.plane and abs(own.room.plane.normal[2]) < 0.5
    if not mirrored and _is_sure(own.hypotheses):
        if last is not None and metres < PATH_LENGTH:
            return walled._replace(belief=None) if walled.belief else walled
        crossed = last is not None and plan.blocks(last + _AROUND, place + _AROUND).all()
        check = walled.check.after(-math.log(THROUGH_WALL) * crossed, metres, place)
        return Walled(walled.floor, None, 0.0, check, place)

    belief, lost = walled.belief, walled.lost
    if belief is None or not belief.hypotheses:
        belief, lost = replace(own, walled=Walled()).copy(), 0.0
    elif lost > TRAPPED:
        belief.hypotheses += _reweighted([h.copy() for h in own.hypotheses], -TRAPPED)
        lost = 0.0
    before = _log_mass(belief.hypotheses)
    branches = [branch for h in belief.hypotheses for branch in truncated(h, plan, new_plan)]
    stopped = before - _log_mass(branches)
    # Unknown space is a poor place to be, but no fault of the plan.
    places = np.array([h.state.mean[: Y + 1] for h in branches])
    for index in np.flatnonzero(plan.at(places) == UNKNOWN).tolist():
        branches[index].log_weight -= UNKNOWN_SPACE_COST * min(metres, PATH_LENGTH)
    lost += before - _log_mass(branches)
    belief.hypotheses = reduced(branches, merge=False)
    # With no readings, a track that meets a wall is more likely astray than the plan is.
    heard = best.stamp - own.last_heard < MIXTURE.search_window
    check = walled.check.after(stopped, metres, place) if heard else walled.check
    return Walled(walled.floor, belief, lost, check, place)


def _walled(belief: Belief) -> Walled:
    return belief.walled if isinstance(belief, WalledBelief) else Walled()


def _log_mass(hypotheses: Sequence[Hypothesis]) -> float:
    return math.log(sum(math.exp(h.log_weight) for h in hypotheses))


def _reweighted(hypotheses: Sequence[Hypothesis], by: float) -> list[Hypothesis]:
    return [replace(h, log_weight=h.log_weight + by) for h in hypotheses]


def _is_sure(hypotheses: Sequence[Hypothesis]) -> bool:
    best, total = hypotheses[0].state.mean[: Y + 1], 0.0
    for h in hypotheses:
        square = h.state.variance(X) + h.state.variance(Y) + math.dist(best, h.state.mean[: Y + 1]) ** 2
        total += math.exp(h.log_weight) * square
    return total < SURE**2 * math.exp(_log_mass(hypotheses))
