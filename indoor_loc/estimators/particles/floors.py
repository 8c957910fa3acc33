"""Carries one track from floor to floor, each with its own plan and radio map."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from indoor_loc.estimate import Array, Estimate, Status
from indoor_loc.estimators.method import Setup
from indoor_loc.estimators.particles.filter import PARTICLES, ParticleBelief, ParticleFilter
from indoor_loc.measurements import OnFloor


class FloorBelief(NamedTuple):
    floor: int | None
    particles: ParticleBelief


class FloorFilters:
    """Implements `estimator.Filter` by the particle filter of the floor that `OnFloor` last named."""

    def __init__(self, setup: Setup, count: int = PARTICLES) -> None:
        site, plans = setup.site, setup.floor_plans
        self._elsewhere = ParticleFilter(site, setup.robot, setup.floor_plan, count)
        self._filters: dict[int | None, ParticleFilter] = {
            floor: ParticleFilter(site, setup.robot, plans.get(floor, setup.floor_plan), count, floor)
            for floor in {*site.floors, *plans}
        }
        self.kinds = {OnFloor}.union(*(own.kinds for own in (self._elsewhere, *self._filters.values())))
        self.first = FloorBelief(None, self._elsewhere.first)

    def advance(
        self, before: FloorBelief, kinds: Mapping[type, Sequence[Any]], now: float, seed: int
    ) -> FloorBelief:
        floor = kinds[OnFloor][-1].floor if OnFloor in kinds else before.floor
        model, particles = self._on(floor), before.particles
        if floor != before.floor:
            particles = model.entered(particles, seed)
        return FloorBelief(floor, model.advance(particles, kinds, now, seed))

    def pose(self, belief: FloorBelief, now: float) -> Estimate | None:
        return self._on(belief.floor).pose(belief.particles, now)

    def status(self, belief: FloorBelief, now: float) -> Status:
        return self._on(belief.floor).status(belief.particles, now)

    def particles(self, belief: FloorBelief) -> Array:
        return self._on(belief.floor).particles(belief.particles)

    def _on(self, floor: int | None) -> ParticleFilter:
        return self._filters.get(floor, self._elsewhere)
