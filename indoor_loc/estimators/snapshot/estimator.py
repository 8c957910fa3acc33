"""Hands each stamp's readings to the solver for their kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate, Status
from indoor_loc.estimators.epochs import EpochEstimator
from indoor_loc.measurements import Measurement
from indoor_loc.robot import Robot
from indoor_loc.site import Site

Solver = Callable[[float, Sequence[Any]], Estimate | None]
"""Takes a stamp and its screened readings of one kind. None means that they give no fix."""
SolverFactory = Callable[[Site, Robot], Solver]
"""Raises InputError when the site or robot rules its kind of reading out."""


class Snapshot(EpochEstimator):
    def __init__(self, site: Site, robot: Robot, factories: Mapping[type, SolverFactory]) -> None:
        self._solvers: dict[type, Solver] = {}
        self._learnt: dict[str, float] = {}
        self._refusals: dict[type, str] = {}
        self._refused: dict[type, None] = {}
        for kind, factory in factories.items():
            try:
                self._solvers[kind] = factory(site, robot)
            except InputError as refusal:
                self._refusals[kind] = str(refusal)
        if not self._solvers:
            raise InputError("; or ".join(dict.fromkeys(self._refusals.values())))
        super().__init__(site, robot, self._solvers)

    def add(self, reading: Measurement) -> None:
        if type(reading) in self._refusals:
            self._refused[type(reading)] = None
        super().add(reading)

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        """Where several kinds give a fix, the tightest."""
        fixes = []
        for kind, solve in self._solvers.items():
            own = [reading for reading in readings if type(reading) is kind]
            if own and (fix := solve(stamp, own)) is not None:
                fixes.append(fix)
                if fix.floor is not None:
                    self._learnt = {"floor": fix.floor}
        return min(fixes, key=lambda fix: fix.covariance[0, 0] + fix.covariance[1, 1], default=None)

    def status(self) -> Status:
        notices = (f"{kind.__name__} readings are not used: {self._refusals[kind]}" for kind in self._refused)
        return replace(super().status(), learnt=self._learnt, notices=tuple(notices))
