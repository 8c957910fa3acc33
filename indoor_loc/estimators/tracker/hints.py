"""Pose hints. The readings vouch for a hint's position or it is dropped whole; motion judges its heading."""

import math

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimators.tracker import heading
from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.hypotheses import Hypothesis, updated_by
from indoor_loc.estimators.tracker.parameters import LEARNING, MIXTURE, OUTPUT
from indoor_loc.estimators.tracker.proposals import Proposals
from indoor_loc.estimators.tracker.search import Place
from indoor_loc.estimators.tracker.sensors.suite import Suite
from indoor_loc.estimators.tracker.state import POSITION, YAW, State, X, Y, Z
from indoor_loc.measurements import PoseHint

MIN_SIGMA, MAX_SIGMA = 0.05, 100.0
_LEVEL = slice(X, Y + 1)


class Hints:
    def __init__(self, suite: Suite, proposals: Proposals) -> None:
        self._suite, self._proposals = suite, proposals

    def follow(self, belief: Belief, hint: PoseHint, now: float) -> None:
        """Call before the step's prediction."""
        variance = min(max(abs(hint.position_sigma), MIN_SIGMA), MAX_SIGMA) ** 2
        yaw_sigma = max(min(abs(hint.yaw_sigma), math.pi), MIN_SIGMA)
        height = belief.hypotheses[0].state.mean.item(Z) if belief.hypotheses else 0.0
        place = Place(np.array((hint.x, hint.y, height)), np.diag((variance, variance, 1.0)))
        state = self._proposals.start(place, now, belief)
        heading.orient(state, hint.yaw, yaw_sigma)

        # Hints that have not been checked yet are no evidence for this one.
        _settle(belief, accepted=False)
        agreeing = [self._agreeing(h, state, belief.inputs.moving) for h in belief.hypotheses]
        if any(agreeing):
            for hypothesis in belief.hypotheses:
                hypothesis.log_weight -= MIXTURE.branch_cost
            belief.hypotheses = [new or old for new, old in zip(agreeing, belief.hypotheses, strict=True)]
        else:
            belief.hypotheses.insert(0, Hypothesis(state, MIXTURE.branch_cost, hinted=True, unchecked=True))

    def withholds_readings(self, belief: Belief, now: float) -> bool:
        """Call before a step's readings are applied: they would drag an unchecked hint, heading and all."""
        unchecked = [h.state for h in belief.hypotheses if h.unchecked]
        if not unchecked or now - belief.last_heard >= MIXTURE.search_window:
            return False
        hinted = unchecked[0]
        belief.hint_deadline = min(belief.hint_deadline, now + MIXTURE.search_window)
        patient = now < belief.hint_deadline and all(h.unchecked for h in belief.hypotheses)
        fixes = self._proposals.fixes(belief, now, patient, hinted)
        if not fixes and now < belief.hint_deadline:
            return True
        # A fix that fits a hypothesis that was there before is no reason to leave it.
        older = [h.state for h in belief.hypotheses if not h.unchecked]
        new = [fix for fix in fixes if not any(_are_together(fix, state) for state in older)]
        _settle(belief, accepted=not fixes or any(_are_together(fix, hinted) for fix in new))
        return False

    def with_other_headings(self, hypothesis: Hypothesis, silence: float) -> list[Hypothesis]:
        """Call once the heading shows in the readings, so that they can overrule a hinted one."""
        if hypothesis.unchecked or silence >= MIXTURE.search_window:
            return [hypothesis]
        hypothesis.hinted = False
        others = heading.in_every_direction(hypothesis, self._suite.lever_arm)[1:]
        for other in others:
            other.log_weight -= MIXTURE.branch_cost
        return [hypothesis, *others]

    def _agreeing(self, hypothesis: Hypothesis, hinted: State, moving: bool) -> Hypothesis | None:
        """What becomes of a hypothesis that is where the hint says."""
        twin = hypothesis.copy()
        state, yaw_variance = twin.state, hinted.variance(YAW)
        if state.oriented and (moving or self._suite.needs_heading):
            # The readings are measuring the heading, so the hint only chooses among the hypotheses.
            turn = rotations.wrapped(hinted.yaw - state.yaw)
            if turn**2 > LEARNING.outlier_gate**2 * (state.variance(YAW) + yaw_variance):
                twin.log_weight -= MIXTURE.branch_cost
        elif yaw_variance <= OUTPUT.vaguest_yaw**2:
            heading.turn_about_sensors(state, hinted.yaw, math.sqrt(yaw_variance), self._suite.lever_arm)
            twin.hinted = True
        if not _are_together(state, hinted):
            return None
        if state.variance(X) + state.variance(Y) > hinted.variance(X) + hinted.variance(Y):
            covariance = np.diag((hinted.variance(X), hinted.variance(Y), MAX_SIGMA**2))
            return updated_by(twin, hinted.mean[POSITION], covariance)
        return twin


def _settle(belief: Belief, accepted: bool) -> None:
    belief.hypotheses = [h for h in belief.hypotheses if accepted or not h.unchecked]
    belief.hint_deadline = math.inf
    for hypothesis in belief.hypotheses:
        hypothesis.unchecked = False


def _are_together(one: State, other: State) -> bool:
    offset = one.mean[_LEVEL] - other.mean[_LEVEL]
    covariance = one.covariance[_LEVEL, _LEVEL] + other.covariance[_LEVEL, _LEVEL]
    return bool(offset @ np.linalg.solve(covariance, offset) < LEARNING.outlier_gate**2)
