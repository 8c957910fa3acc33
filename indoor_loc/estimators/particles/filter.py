"""One step of the particle filter: move, weigh, resample, and test the best hypothesis against another."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from indoor_loc.estimate import Array, Estimate, Phase, Status
from indoor_loc.estimators.particles.cloud import Cloud, Vectors, points
from indoor_loc.estimators.particles.evidence import LINKED_KINDS, Clue, Inbox, Sensors, clue_log_likelihood
from indoor_loc.estimators.particles.heading_prior import heading_log_likelihood
from indoor_loc.estimators.particles.motion import ERRORS, Motion
from indoor_loc.estimators.particles.odometry_path import OdometryPath
from indoor_loc.estimators.particles.seeding import Seeder
from indoor_loc.estimators.particles.summary import Summary
from indoor_loc.estimators.particles.wall_clearance import WallClearancePrior
from indoor_loc.measurements import Odometry, PoseHint, Rssi, Step
from indoor_loc.models.fingerprint.radio_map import radio_map_of
from indoor_loc.models.floor_plan import FloorPlan
from indoor_loc.robot import Robot
from indoor_loc.site import Site

PARTICLES = 2000
UPDATE_INTERVAL = 0.24
COASTING_AFTER = 6.0
UNREPORTED_MOTION = 1.2

ALTERNATIVE_SHARE = 0.25
"""The alternative hypothesis's number of particles, as a share of the best one's."""
ALTERNATIVE_ODDS = -7.0
"""Log-odds that a new alternative starts with: the chance that the best hypothesis is wrong."""
ALTERNATIVE_TRIAL = 3.0
ALTERNATIVE_PACE = 0.1
"""After its trial, an alternative must have gained these log-odds for each second of its life."""
TAKEOVER_ODDS = 2.0
TRAPPED_AFTER = 4.0
"""Log-weight that the best hypothesis must have lost to walls lately to count as trapped."""
TRAPPED_MEMORY = 10.0


@dataclass(frozen=True)
class ParticleBelief:
    path: OdometryPath = field(default_factory=OdometryPath)
    inbox: Inbox = field(default_factory=Inbox)
    best: Cloud | None = None
    alternative: Cloud | None = None
    summary: Summary | None = None
    moved_path: OdometryPath = field(default_factory=OdometryPath)
    """The path as it was when the particles were last moved."""
    moved: float = -math.inf
    heard: float = -math.inf
    alternative_born: float = -math.inf
    trapped: float = 0.0
    located: bool = False
    """Whether more has been heard than the one source that leaves the particles in a ring."""
    common_sigma: float = 0.0
    """Metres by which the latest evidence may mislead every particle alike."""


class ParticleFilter:
    """Implements `estimator.Filter` with two hypotheses, each a cloud: the best, and an alternative."""

    def __init__(
        self,
        site: Site,
        robot: Robot,
        plan: FloorPlan | None,
        count: int = PARTICLES,
        floor: int | None = None,
    ) -> None:
        radio_map = radio_map_of(site, floor)
        self._robot, self._plan, self._count = robot, plan, count
        self._sensors, self._motion = Sensors(site, robot, radio_map), Motion(robot, plan)
        self._seeder = Seeder(robot, site.yaw, plan, self._sensors)
        self._clearance_prior = WallClearancePrior(plan, radio_map.positions) if plan and radio_map else None
        self.kinds = (*LINKED_KINDS, Step, Odometry, PoseHint, *([Rssi] if radio_map else []))
        self.first = ParticleBelief()

    def advance(
        self, before: ParticleBelief, kinds: Mapping[type, Sequence[Any]], now: float, seed: int
    ) -> ParticleBelief:
        path = before.path.following(kinds.get(Step, ()), kinds.get(Odometry, ()), now)
        belief = replace(before, path=path, inbox=self._sensors.received(before.inbox, kinds))
        hints = kinds.get(PoseHint, ())
        if not hints and not self._is_due(belief, now):
            return belief
        random = np.random.default_rng(seed)
        clues = self._sensors.clues(belief.inbox, now)
        links = {*belief.inbox.links, *belief.inbox.used}
        if hints or belief.inbox.scans or len(links) > 1 or any(clue.batch.constraints > 1 for clue in clues):
            belief = replace(belief, located=True)
        if hints:
            belief = replace(belief, best=self._seeder.from_hint(hints[-1], path, self._count, random))
            belief = replace(belief, alternative=None, alternative_born=now, trapped=0.0, common_sigma=0.0)
        elif belief.best is None:
            best = self._seeder.from_readings(clues, belief.inbox.scans, path, self._count, random)
            belief = replace(belief, best=best, alternative_born=now)
        else:
            belief = self._updated(belief, belief.best, clues, now, random)
            belief = self._with_alternative_renewed(belief, clues, now, random)
        return self._settled(belief, now)

    def entered(self, belief: ParticleBelief, seed: int) -> ParticleBelief:
        """The belief of another floor's filter, made fit for this floor's walls and radio map."""
        belief = replace(belief, inbox=replace(belief.inbox, scans=(), last_scan=None))
        if belief.best is None or belief.summary is None:
            return belief
        best = self._seeder.from_other_floor(belief.best, np.random.default_rng((seed, 1)))
        summary = Summary.of([best], belief.moved, belief.moved_path, self._plan, belief.common_sigma)
        return replace(belief, best=best, alternative=None, summary=summary, trapped=0.0)

    def pose(self, belief: ParticleBelief, now: float) -> Estimate | None:
        if belief.summary is None or not belief.located:
            return None
        return belief.summary.pose(now, belief.path, self._robot, self._plan)

    def status(self, belief: ParticleBelief, now: float) -> Status:
        if belief.summary is None or not belief.located:
            return Status("waiting")
        phase: Phase = "coasting" if now - belief.heard > COASTING_AFTER else "tracking"
        if belief.trapped > TRAPPED_AFTER or (belief.alternative and belief.alternative.log_mass > 0):
            phase = "lost"
        return Status(phase, learnt=belief.summary.learnt())

    def particles(self, belief: ParticleBelief) -> Array:
        return np.empty((0, 2)) if belief.best is None else points(belief.best.places)

    @staticmethod
    def _is_due(belief: ParticleBelief, now: float) -> bool:
        """Particles are costly to move, so poses in between are carried forward from their summary."""
        if belief.inbox.scans:
            return True
        if belief.best is None:
            return bool(belief.inbox.links)
        if belief.path.source == "steps" and not belief.inbox.links:
            return belief.path.stamp != belief.moved_path.stamp
        return now - belief.moved >= UPDATE_INTERVAL

    def _updated(
        self, belief: ParticleBelief, best: Cloud, clues: Sequence[Clue], now: float, random: Generator
    ) -> ParticleBelief:
        counts = self._count, round(ALTERNATIVE_SHARE * self._count)
        clouds = [
            cloud.resampled(n, random)
            for cloud, n in zip((best, belief.alternative), counts, strict=True)
            if cloud
        ]
        clouds = [self._moved(cloud, belief, now, random) for cloud in clouds]
        trapped = max(
            belief.trapped * math.exp((belief.moved - now) / TRAPPED_MEMORY) - clouds[0].log_mass, 0.0
        )
        if self._clearance_prior and belief.path.source == "steps":
            metres = abs(belief.path.place - belief.moved_path.place)
            clouds = [
                cloud.weighed(self._clearance_prior.log_likelihood(cloud.places, metres)) for cloud in clouds
            ]
        if clues or belief.inbox.scans:
            clouds = self._weighed(clouds, belief, clues, now)
        if clouds[-1].log_mass > clouds[0].log_mass + TAKEOVER_ODDS:
            clouds, trapped = clouds[::-1], 0.0
        best, *others = (cloud.with_log_mass(cloud.log_mass - clouds[0].log_mass) for cloud in clouds)
        return replace(belief, best=best, alternative=next(iter(others), None), trapped=trapped)

    def _moved(self, cloud: Cloud, belief: ParticleBelief, now: float, random: Generator) -> Cloud:
        old, new, seconds = belief.moved_path, belief.path, now - belief.moved
        if new.source is None:
            return self._motion.coasted(cloud, seconds, new.from_east, random)
        if new.from_east != old.from_east or (new.source != old.source and not new.from_east):
            cloud = self._realigned(cloud, old, new, random)
        move, turned = new.place - old.place, new.turned - old.turned
        errors = ERRORS[new.source]
        if self._plan and new.source == "steps" and move:
            log_odds = heading_log_likelihood(self._plan, cloud, old.course, move)
            cloud = replace(cloud, log_weights=cloud.log_weights + log_odds)
        if belief.inbox.links and (new.overdue(now) or new.last_burst > belief.moved):
            # Ranges and light follow the body while its steps are held back, so those must not count twice.
            errors = replace(errors, slip=UNREPORTED_MOTION, creep=UNREPORTED_MOTION)
        return self._motion.reckoned(cloud, errors, move, turned, seconds, random)

    def _realigned(self, cloud: Cloud, old: OdometryPath, new: OdometryPath, random: Generator) -> Cloud:
        """Headings now count from another axis. One that was known is kept, or else drawn anew."""
        if abs(cloud.weights @ np.exp(1j * cloud.offsets)) < 0.7:
            return replace(cloud, offsets=self._seeder.offsets(new, len(cloud), random))
        jump = new.heading - old.heading if new.source == "steps" else 0.0
        return replace(cloud, offsets=cloud.offsets - jump)

    def _weighed(
        self, clouds: Sequence[Cloud], belief: ParticleBelief, clues: Sequence[Clue], now: float
    ) -> list[Cloud]:
        """Each reading is compared with where the particle was when it was taken."""
        path = belief.path

        def places_at(stamp: float, arm: complex = 0j) -> Vectors:
            if path.source is None:
                return np.concatenate([c.places + c.velocities * (stamp - now) for c in clouds])
            move = path.at(stamp) - path.place + arm * np.exp(1j * path.heading)
            return np.concatenate([c.places + c.gains * move for c in clouds])

        heights = np.concatenate([cloud.heights for cloud in clouds])
        total = np.zeros(len(heights))
        for clue in clues:
            stamps = clue.batch.stamps
            blur = abs(path.velocity if path.source else 1.0) * (
                np.abs(stamps - stamps.mean()) + _timing_sigma(path)
            )
            places = places_at(float(stamps.mean()), self._sensors.lever_arm)
            total += clue.tempering * clue_log_likelihood(clue, points(places), heights, blur)
        if signals := self._sensors.signals:
            for scan in belief.inbox.scans:
                total += signals.log_likelihood(scan, places_at(scan.heard))
        return [
            cloud.weighed(part)
            for cloud, part in zip(clouds, np.split(total, [len(clouds[0])]), strict=False)
        ]

    def _with_alternative_renewed(
        self, belief: ParticleBelief, clues: Sequence[Clue], now: float, random: Generator
    ) -> ParticleBelief:
        """Replaces an alternative that is not gaining with one drawn afresh from the readings or walls."""
        age, alternative, best = now - belief.alternative_born, belief.alternative, belief.best
        if (
            best is None
            or age < ALTERNATIVE_TRIAL
            or (alternative and alternative.log_mass > ALTERNATIVE_ODDS + ALTERNATIVE_PACE * age)
        ):
            return belief
        count, scans = round(ALTERNATIVE_SHARE * self._count), belief.inbox.scans
        if clues or scans:
            alternative = self._seeder.from_readings(clues, scans, belief.path, count, random)
        elif belief.trapped > TRAPPED_AFTER and now - belief.heard > COASTING_AFTER:
            alternative = self._seeder.from_trapped(best, belief.path, count, random)
        else:
            return belief
        return replace(
            belief,
            alternative=alternative and alternative.with_log_mass(ALTERNATIVE_ODDS),
            alternative_born=now,
        )

    def _settled(self, belief: ParticleBelief, now: float) -> ParticleBelief:
        signals, common_sigma = self._sensors.signals, belief.common_sigma
        if belief.inbox.links or belief.inbox.scans:
            common_sigma = (
                signals.unmodelled if signals and not (belief.inbox.links or belief.inbox.used) else 0.0
            )
        heard = now if belief.inbox.links or belief.inbox.scans else belief.heard
        belief = replace(
            belief, inbox=belief.inbox.emptied(now), heard=heard, moved=now, moved_path=belief.path
        )
        if belief.best is None:
            return belief
        best = belief.best.with_log_mass(0.0)
        clouds = [best, belief.alternative] if belief.alternative else [best]
        return replace(
            belief,
            best=best,
            summary=Summary.of(clouds, now, belief.path, self._plan, common_sigma),
            common_sigma=common_sigma,
        )


def _timing_sigma(path: OdometryPath) -> float:
    return ERRORS[path.source].timing if path.source else 0.0
