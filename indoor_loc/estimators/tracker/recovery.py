"""Proposes hypotheses: the first ones, and rivals to a leader that may be wrong. The readings then decide."""

import math

import numpy as np

from indoor_loc.estimators.tracker import heading
from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.hypotheses import Hypothesis, squared_distance
from indoor_loc.estimators.tracker.memory import from_memory
from indoor_loc.estimators.tracker.motion.drive import SILENT
from indoor_loc.estimators.tracker.motion.model import MotionModel
from indoor_loc.estimators.tracker.search import Place, Search
from indoor_loc.estimators.tracker.sensors.suite import Suite
from indoor_loc.estimators.tracker.state import POSITION, VX, VY, State, X, Y, Z
from indoor_loc.measurements import PoseHint
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MEMORY = 2.5
"""Seconds for which a reading takes part in a search."""
SUSPECT_MISFIT, SUSPECT_STRAIN = 0.4, 3.0
URGENT_INTERVAL, ROUTINE_INTERVAL = 0.5, 5.0
MARGIN, WIFI_MARGIN = 11.0, 15.0
"""How much better than the leader's a place must explain the latest readings to become a rival.

Wi-Fi detours are so long and so common that a wrong place often fits well.
"""
ELSEWHERE, SLACK = 9.0, 0.2
VAGUE = 1.0
"""Correcting a state vaguer than this, in metres, may leave it sure of a wrong place."""
ADRIFT = 10.0
"""A state vaguer than this, in metres, may cover the right place and yet never be corrected towards it."""
HANDICAP = 6.0
"""A rival starts this far below the leader in log-weight."""
DRAGGED = 0.3
MIN_RETRY, MAX_RETRY = 4.0, 30.0
MIN_HINT_SIGMA, MAX_HINT_SIGMA = 0.05, 100.0


class Recovery:
    def __init__(self, site: Site, robot: Robot, suite: Suite, motion: MotionModel) -> None:
        self._height, self._suite, self._motion = robot.height, suite, motion
        has_wifi = any(anchor.radio == "wifi" for anchor in site.anchors.values())
        self._margin = WIFI_MARGIN if has_wifi else MARGIN
        self._remembered = from_memory(site.remembered)

    def resume(self, belief: Belief, silence: float, now: float) -> None:
        """Call before a correction. After an outage, move vague states to where the readings point."""
        if silence < MEMORY:
            return
        vague = [hypothesis for hypothesis in belief.hypotheses if _spread(hypothesis.state) > VAGUE]
        if vague and (search := self._search(belief, now)) and self._enough(search, patient=True):
            places = search.places(or_best=False)
            belief.hypotheses += [_moved(hypothesis, place) for place in places for hypothesis in vague]
            for hypothesis in vague:
                hypothesis.log_weight -= HANDICAP

    def look_around(self, belief: Belief, now: float) -> None:
        """Call after a step with position readings."""
        if belief.hypotheses:
            urgent = belief.hypotheses[0].misfit > SUSPECT_MISFIT or _is_adrift(belief.hypotheses[0].state)
            if now - belief.searched < (URGENT_INTERVAL if urgent else ROUTINE_INTERVAL):
                return
        if not (search := self._search(belief, now)):
            return
        if self._enough(search, patient=False):
            belief.searched, belief.room = now, search.room
            if belief.hypotheses:
                self._challenge(belief, search, now)
        if not belief.hypotheses and self._enough(search, patient=now - belief.first_heard < MEMORY):
            places = search.places(or_best=True)
            best = places[0].log_likelihood
            belief.hypotheses = [Hypothesis(self._start(p, now), p.log_likelihood - best) for p in places]

    def keep_indoors(self, belief: Belief) -> None:
        """A rival that leaves the room without the leader is following a reflection in floor or ceiling."""
        if self._height is not None:
            return
        for hypothesis in belief.hypotheses:
            belief.room.reflect_inside(hypothesis.state)
        if belief.room.holds(belief.hypotheses[0].state.mean[Z]):
            belief.hypotheses = [h for h in belief.hypotheses if belief.room.holds(h.state.mean[Z])]

    def doubt_motion_sensors(self, belief: Belief, now: float) -> None:
        """Keep a rival that does without an IMU, or, if that one leads, a rival that tries it again."""
        leader = belief.hypotheses[0]
        if belief.drive is SILENT:
            leader.state.coasts = False
        if not leader.state.coasts:
            belief.trusted = belief.retried = now
        if leader.state.coasts:
            # The longer they have been wrong, the less often it is worth asking.
            due = now - belief.retried > min(max(belief.retried - belief.trusted, MIN_RETRY), MAX_RETRY)
        else:
            # A faulty accelerometer has run away by the time that it shows, so an IMU is always in doubt.
            due = belief.drive.is_inertial
        if due and _unanimous(belief):
            self._switch(belief, now)

    def suspect_slip(self, belief: Belief, now: float) -> None:
        """Add a rival that does without wheels or steps, as soon as the readings pull against them."""
        leader = belief.hypotheses[0]
        if belief.drive is SILENT or belief.drive.is_inertial or leader.state.coasts:
            return
        suspect = leader.state.strain.level > SUSPECT_STRAIN or leader.misfit > SUSPECT_MISFIT
        if suspect and _unanimous(belief):
            # The leader has been dragged off already, and at the wrong speed.
            covariance = self._switch(belief, now).state.covariance
            for position, velocity in (X, VX), (Y, VY):
                covariance[position, position] += DRAGGED**2
                covariance[velocity, velocity] += self._motion.agility.speed**2

    def _switch(self, belief: Belief, now: float) -> Hypothesis:
        """Add a rival that uses the motion sensors if the leader does not, and the other way round."""
        rival = belief.hypotheses[0].copy()
        rival.log_weight -= HANDICAP
        rival.state.coasts = not rival.state.coasts
        self._motion.forget_calibration(rival.state)
        belief.hypotheses.append(rival)
        belief.retried = now
        return rival

    def follow_hint(self, belief: Belief, hint: PoseHint, now: float) -> None:
        leader = belief.hypotheses[0].state if belief.hypotheses else None
        height = leader.mean[Z] if leader else 0.0
        variance = min(max(abs(hint.position_sigma), MIN_HINT_SIGMA), MAX_HINT_SIGMA) ** 2
        state = self._start(
            Place(np.array((hint.x, hint.y, height)), np.diag((variance, variance, 1.0))), now
        )
        heading.orient(state, hint.yaw, max(min(abs(hint.yaw_sigma), math.pi), MIN_HINT_SIGMA))
        if leader:
            _inherit(state, leader)
        belief.hypotheses.insert(0, Hypothesis(state, HANDICAP))

    def _search(self, belief: Belief, now: float) -> Search | None:
        belief.latest = {link: r for link, r in belief.latest.items() if now - r.stamp < MEMORY}
        kinds = belief.freezing.fresh(self._suite.sort(belief.latest.values()), self._suite)
        batches = self._suite.batches(kinds)
        if not any(batch.constraints for batch in batches):
            return None
        return Search([(b, (now - b.stamps) * self._motion.agility.speed) for b in batches], self._height)

    def _enough(self, search: Search, patient: bool) -> bool:
        """One constraint more than the unknowns fixes the position. With as many, there are rivals."""
        return search.constraints >= (3 if self._height is None else 2) + patient

    def _challenge(self, belief: Belief, search: Search, now: float) -> None:
        leader = belief.hypotheses[0]
        indoors = belief.room.holds(leader.state.mean[Z])
        to_beat = search.log_likelihood(leader.state.mean[None, POSITION])[0] + self._margin * indoors
        if to_beat >= search.most_log_likelihood():
            return
        for place in search.places(or_best=False):
            placed = (h.state for h in belief.hypotheses if not _is_adrift(h.state))
            new = all(squared_distance(state, place.position, SLACK) > ELSEWHERE for state in placed)
            if new and place.log_likelihood > to_beat:
                state = self._start(place, now)
                if indoors:
                    _inherit(state, leader.state)
                state.coasts = leader.state.coasts
                belief.hypotheses.append(Hypothesis(state, leader.log_weight - HANDICAP * indoors))

    def _start(self, place: Place, now: float) -> State:
        state = self._motion.start(now, place.position, place.covariance)
        state.start_from(self._remembered)
        return state


def _unanimous(belief: Belief) -> bool:
    """About whether to use the motion sensors."""
    return len({hypothesis.state.coasts for hypothesis in belief.hypotheses}) == 1


def _spread(state: State) -> float:
    return math.sqrt(abs(state.covariance.item(X, X) + state.covariance.item(Y, Y)))


def _is_adrift(state: State) -> bool:
    return _spread(state) > ADRIFT


def _moved(hypothesis: Hypothesis, place: Place) -> Hypothesis:
    """A twin at the place, and as vague as before, since the readings are still to be applied."""
    twin = hypothesis.copy()
    cross, gap = twin.state.covariance[:, POSITION], place.position - twin.state.mean[POSITION]
    pull = np.linalg.solve(cross[POSITION] + place.covariance + 1e-6 * np.eye(3), gap)
    twin.state.shift(cross @ pull)
    twin.log_weight -= 0.5 * float(gap @ pull)
    return twin


def _inherit(state: State, leader: State) -> None:
    """Start from what the leader has learnt, but leave room for all of it having been a mistake."""
    state.start_from({name: (value, var + value**2) for name, (value, var) in leader.lasting_terms().items()})
