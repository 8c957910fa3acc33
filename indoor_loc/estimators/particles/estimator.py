"""Runs a particle filter on the tracker's grid of stamps, with the same rewind for late readings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, replace
from itertools import chain
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, runtime_checkable

from indoor_loc.core.screening import Screen
from indoor_loc.core.source_activity import heard_in
from indoor_loc.core.timeline import StepClock, Timeline
from indoor_loc.estimate import Array, Estimate, SourceStatus, Status
from indoor_loc.estimators.tracker.filter import MAX_SILENCE
from indoor_loc.measurements import Measurement, Odometry, OnFloor, PoseHint, Step
from indoor_loc.robot import Robot
from indoor_loc.site import Site

Belief = TypeVar("Belief")


@runtime_checkable
class HasParticles(Protocol):
    """What an `Estimator` may also offer, for display."""

    def particles(self) -> Array:
        """N x 2 in the map frame, as of the last pose; none before the first."""


class Filter(Protocol[Belief]):
    first: Belief

    @property
    def kinds(self) -> Iterable[type]: ...

    def advance(self, before: Belief, kinds: Mapping[type, Sequence[Any]], now: float, seed: int) -> Belief:
        """Leaves `before` as it was, and draws random numbers from `seed` alone."""

    def pose(self, belief: Belief, now: float) -> Estimate | None: ...

    def status(self, belief: Belief, now: float) -> Status: ...

    def particles(self, belief: Belief) -> Array: ...


class _Moment(NamedTuple):
    belief: Any
    last_input: float = -math.inf
    sources: Mapping[str, SourceStatus] = {}
    floor: OnFloor | None = None
    """The last one told, which outlasts a silence."""


class ParticleEstimator(Generic[Belief]):
    """Implements `Estimator` and `HasParticles`."""

    def __init__(self, site: Site, robot: Robot, rate: float, model: Filter[Belief], seed: int = 0) -> None:
        self._grid = StepClock(rate)
        self._filter, self._seed = model, seed
        self._screen = Screen(site, robot, model.kinds)
        self._timeline = Timeline(self._grid, _Moment(model.first), self._advance)

    def add(self, reading: Measurement) -> None:
        if self._screen.admits(reading) and (refusal := self._timeline.add(reading)):
            self._screen.retract(refusal)

    def poses_until(self, stamp: float) -> list[Estimate]:
        poses = []
        for moment, pose_due in self._timeline.until(stamp):
            if pose_due and (pose := self._filter.pose(moment.belief, self._timeline.now)):
                poses.append(pose)
        return poses

    def status(self) -> Status:
        moment = self._timeline.belief
        status = self._filter.status(moment.belief, self._timeline.now)
        return self._screen.counted(replace(status, sources=dict(moment.sources)))

    def particles(self) -> Array:
        return self._filter.particles(self._timeline.belief.belief).copy()

    def _advance(self, before: _Moment, step: int, readings: Iterable[Measurement]) -> _Moment:
        now, kinds = step / self._grid.step_rate, _by_kind(readings)
        if not kinds and now - before.last_input > MAX_SILENCE:
            return _Moment(self._filter.first, floor=before.floor)
        floor = kinds[OnFloor][-1] if OnFloor in kinds else before.floor
        told = {**kinds, OnFloor: [floor]} if floor else kinds
        # Seeded by the step, so that taking it again after a rewind draws the same numbers.
        belief = self._filter.advance(before.belief, told, now, self._seed << 64 | int(step) % 2**64)
        sources = {**before.sources, **heard_in(chain.from_iterable(kinds.values()))}
        return _Moment(belief, now if kinds else before.last_input, sources, floor)


def _by_kind(readings: Iterable[Measurement]) -> dict[type, list[Any]]:
    """Motion and hints in an order that does not depend on the order of arrival. Sensors sort their own."""
    kinds: dict[type, list[Any]] = {}
    for reading in readings:
        kinds.setdefault(type(reading), []).append(reading)
    for kind in Step, Odometry, PoseHint, OnFloor:
        if len(kinds.get(kind, ())) > 1:
            kinds[kind].sort(key=astuple)
    return kinds
