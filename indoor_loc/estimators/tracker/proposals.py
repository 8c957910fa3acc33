"""Proposes hypotheses: the first ones, and alternatives to a best one that may be wrong. Readings decide."""

import itertools
import math

from indoor_loc.estimators.tracker import heading
from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.hypotheses import Hypothesis, squared_distance, updated_by
from indoor_loc.estimators.tracker.memory import from_memory
from indoor_loc.estimators.tracker.motion.inputs import NO_INPUTS
from indoor_loc.estimators.tracker.motion.model import MotionModel
from indoor_loc.estimators.tracker.parameters import ADAPTATION, LEARNING, MIXTURE
from indoor_loc.estimators.tracker.search import Place, Search
from indoor_loc.estimators.tracker.sensors.fingerprints import ScanBatch
from indoor_loc.estimators.tracker.sensors.learning import Noise
from indoor_loc.estimators.tracker.sensors.radio_biases import Learnt
from indoor_loc.estimators.tracker.sensors.suite import Suite
from indoor_loc.estimators.tracker.state import POSITION, VX, VY, YAW, State, X, Y, Z
from indoor_loc.robot import Robot
from indoor_loc.site import Site

URGENT_INTERVAL = 0.5
FIX_PASSES = 4
VAGUE = 1.0
"""Updating a state vaguer than this, in metres, may leave it sure of a wrong place."""
ADRIFT = 10.0
"""A state vaguer than this, in metres, may cover the right place and yet never be corrected towards it."""


class Proposals:
    def __init__(self, site: Site, robot: Robot, suite: Suite, motion: MotionModel) -> None:
        self._height, self._suite, self._motion = robot.height, suite, motion
        self._remembered = from_memory(site.remembered)

    def resume(self, belief: Belief, silence: float, now: float) -> bool:
        """After an outage, update vague states by the places that the readings point to.

        Gives whether it did, in which case the readings are spent.
        """
        if silence < MIXTURE.search_window or _sigma(belief.hypotheses[0].state) < VAGUE:
            return False
        if not (search := self._search(belief, now)) or not self._enough(search, patient=True):
            return False
        # A scan's fix is linear, and as a place it would count the map's bias anew each time.
        if all(isinstance(batch, ScanBatch) for batch, _ in search.batches):
            return False
        if not (places := search.places(or_best=False)):
            return False
        moved = []
        for place, hypothesis in itertools.product(places, belief.hypotheses):
            moved.append(updated_by(hypothesis, place.position, place.covariance))
            moved[-1].log_weight += place.log_likelihood - places[0].log_likelihood
        for hypothesis in belief.hypotheses:
            hypothesis.log_weight -= MIXTURE.branch_cost
        belief.hypotheses += moved
        return True

    def search(self, belief: Belief, now: float) -> None:
        """Call after a step with position readings."""
        if belief.hypotheses:
            best = belief.hypotheses[0]
            if now - belief.searched < URGENT_INTERVAL:
                return
            urgent = best.outlier_rate > MIXTURE.suspect_outlier_rate or _sigma(best.state) > ADRIFT
            if not urgent and now - belief.searched < MIXTURE.search_interval:
                return
        if not (search := self._search(belief, now)):
            return
        if self._enough(search, patient=False):
            belief.searched, belief.room = now, search.room
            if belief.hypotheses:
                self._challenge(belief, search, now)
        if not belief.hypotheses and self._enough(search, now - belief.first_heard < MIXTURE.search_window):
            places = search.places(or_best=True)
            top = places[0].log_likelihood
            belief.hypotheses = [
                Hypothesis(self.start(p, now, belief), p.log_likelihood - top) for p in places
            ]

    def split(self, belief: Belief) -> None:
        """Split each hypothesis that straddles the plane of the sources, where its linearisation fails."""
        if plane := belief.room.plane:
            for hypothesis in [h for h in belief.hypotheses if plane.is_straddled(h.state)]:
                hypothesis.log_weight -= math.log(2)
                belief.hypotheses.append(twin := hypothesis.copy())
                for half, side in (hypothesis, 1.0), (twin, -1.0):
                    plane.take_half(half.state, side)

    def switch_inputs(self, belief: Belief, retry: bool) -> None:
        """Branch into the mode that ignores the motion sensors if the best uses them, or the other way."""
        best = belief.hypotheses[0]
        if belief.inputs is NO_INPUTS:
            best.state.ignores_inputs = False
            self._suspect_manoeuvre(belief)
            return
        slipping = not (best.state.ignores_inputs or belief.inputs.is_inertial) and (
            best.state.whiteness.statistic > ADAPTATION.slipping
            or best.outlier_rate > MIXTURE.suspect_outlier_rate
        )
        if slipping or (best.state.ignores_inputs and retry):
            if not _has_both_modes(belief):
                belief.hypotheses.append(self._in_other_mode(best, slipping))
        elif len(belief.hypotheses) > 1 and not best.state.ignores_inputs and not belief.inputs.is_inertial:
            # The doubt has passed, so a mode that has gained nothing since it branched may go.
            floor = best.log_weight - MIXTURE.branch_cost - 1.0
            belief.hypotheses = [
                h for h in belief.hypotheses if h.log_weight > floor or not h.state.ignores_inputs
            ]

    def _in_other_mode(self, best: Hypothesis, slipping: bool) -> Hypothesis:
        branch = best.copy()
        branch.log_weight -= MIXTURE.branch_cost
        branch.state.ignores_inputs = not best.state.ignores_inputs
        self._motion.forget_calibration(branch.state)
        if slipping:
            # The velocity is that of the wheels.
            branch.state.inflate([VX, VY], self._motion.dynamics.speed**2)
        return branch

    def doubt_imu(self, belief: Belief) -> None:
        """Branch into the mode that ignores an IMU that runs alone, if that drifts or gives outliers.

        By then a faulty one has spoilt the state, so the branch starts from an earlier one.
        """
        best = belief.hypotheses[0]
        if best.state.ignores_inputs or not belief.inputs.is_inertial:
            return
        suspect = best.outlier_rate > MIXTURE.suspect_outlier_rate or best.state.drifts
        if suspect and not _has_both_modes(belief):
            earlier = (*belief.earlier, best)[0]
            state = self._motion.coasted(earlier.state, best.state.stamp)
            log_weight = best.log_weight - MIXTURE.branch_cost / 2
            belief.hypotheses.append(
                Hypothesis(state, log_weight, earlier.outlier_rate, earlier.confirmed_at)
            )

    def switch_gyro(self, belief: Belief) -> None:
        """Where wheels and gyro disagree about a turn, let the readings choose between them."""
        best = belief.hypotheses[0]
        if not belief.inputs.disagree or best.state.ignores_inputs:
            return
        if all(
            h.state.ignores_imu == best.state.ignores_imu or h.state.ignores_inputs for h in belief.hypotheses
        ):
            branch = best.copy()
            branch.log_weight -= MIXTURE.branch_cost / 2
            branch.state.ignores_imu = not best.state.ignores_imu
            belief.hypotheses.append(branch)

    def _suspect_manoeuvre(self, belief: Belief) -> None:
        """A body that was slow and now gives outliers may have set off, rather than have been hidden."""
        best, speed = belief.hypotheses[0], self._motion.dynamics.speed
        settled = len(belief.hypotheses) == 1 and best.state.variance(VX) < (speed / 3) ** 2
        if settled and best.outlier_rate > MIXTURE.suspect_outlier_rate:
            branch = best.copy()
            branch.log_weight -= MIXTURE.branch_cost
            branch.state.mean_square_speeds = None
            branch.state.inflate([VX, VY], speed**2)
            belief.hypotheses.append(branch)

    def fixes(self, belief: Belief, now: float, patient: bool, facing: State) -> list[State]:
        """Where the latest readings alone put a body with that heading. Empty while they are too few."""
        if not (search := self._search(belief, now)) or not self._enough(search, patient):
            return []
        states = [self.start(place, now, belief) for place in search.places(or_best=True)]
        for state in states:
            if facing.oriented:
                heading.turn_about_sensors(
                    state, facing.yaw, facing.variance(YAW) ** 0.5, self._suite.lever_arm
                )
            state.age_biases()
            for batch, _ in [*search.batches] * FIX_PASSES:
                # Without this record each pass refits the priors, and so finds more of the links clear.
                state.sensors = {
                    key: own for key, own in state.sensors.items() if not isinstance(own, Learnt)
                }
                batch.update(state, batch.evidence_time)
        return states

    def start(self, place: Place, now: float, belief: Belief) -> State:
        """Starts from what the best has learnt, but leaves room for all of it having been a mistake."""
        state = self._motion.start(now, place.position, place.covariance)
        state.start_from(self._remembered)
        if belief.hypotheses:
            best = belief.hypotheses[0].state
            learnt = best.lasting_biases().items()
            state.start_from({name: (value, variance + value**2) for name, (value, variance) in learnt})
            # Learning the noise again would cost it more log-likelihood than any place could earn.
            state.sensors = {key: record for key, record in best.sensors.items() if isinstance(record, Noise)}
            state.ignores_imu = best.ignores_imu
        return state

    def _search(self, belief: Belief, now: float) -> Search | None:
        belief.latest = {
            link: r for link, r in belief.latest.items() if now - r.stamp < MIXTURE.search_window
        }
        kinds = belief.stuck.without(self._suite.sort(belief.latest.values()), self._suite)
        batches = self._suite.batches(kinds)
        if not any(batch.constraints for batch in batches):
            return None
        return Search([(b, (now - b.stamps) * self._motion.dynamics.speed) for b in batches], self._height)

    def _enough(self, search: Search, patient: bool) -> bool:
        """One constraint more than the unknowns fixes the position. With as many, several places fit."""
        return search.constraints >= (3 if self._height is None else 2) + patient

    def _challenge(self, belief: Belief, search: Search, now: float) -> None:
        best = belief.hypotheses[0]
        indoors = belief.room.holds(best.state.mean[Z])
        to_beat = search.log_likelihood(best.state.mean[None, POSITION])[0] + MIXTURE.search_margin * indoors
        if to_beat >= search.most_log_likelihood():
            return
        for place in search.places(or_best=False):
            placed = (h.state for h in belief.hypotheses if _sigma(h.state) <= ADRIFT)
            distances = (squared_distance(state, place.position, 0.2) for state in placed)
            if place.log_likelihood > to_beat and min(distances, default=math.inf) > LEARNING.outlier_gate**2:
                state = self.start(place, now, belief)
                state.ignores_inputs = best.state.ignores_inputs
                log_weight = best.log_weight - MIXTURE.branch_cost * indoors
                belief.hypotheses.append(
                    Hypothesis(state, log_weight, confirmed_at=now + MIXTURE.search_window)
                )


def _has_both_modes(belief: Belief) -> bool:
    return len({hypothesis.state.ignores_inputs for hypothesis in belief.hypotheses}) > 1


def _sigma(state: State) -> float:
    return math.sqrt(abs(state.variance(X) + state.variance(Y)))
