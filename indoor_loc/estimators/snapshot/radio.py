"""Snapshot fixes from ranges and from range differences."""

from collections.abc import Sequence

import numpy as np

from indoor_loc.estimate import Estimate
from indoor_loc.estimators.snapshot.layout import Layout, Ranged
from indoor_loc.estimators.snapshot.robust import range_fix, tdoa_fix
from indoor_loc.estimators.snapshot.sweeps import SweepCollector
from indoor_loc.measurements import Range, RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.site import Site


class RangeSolver:
    """Anchors that are ranged in turn give one fix a sweep."""

    def __init__(self, site: Site, robot: Robot) -> None:
        self._layout = Layout(site, robot)
        self._sweeps = SweepCollector[Ranged](self._layout.enough, site.anchors)

    def __call__(self, stamp: float, readings: Sequence[Range]) -> Estimate | None:
        layout = self._layout
        if ranges := self._sweeps.add(
            stamp, {reading.anchor: layout.ranged(reading) for reading in readings}
        ):
            return layout.estimate(stamp, range_fix(layout, layout.unaligned(ranges, stamp)))
        return None


class TdoaSolver:
    def __init__(self, site: Site, robot: Robot) -> None:
        self._layout = Layout(site, robot)
        pairs = min(self._layout.axes + 1, max(len(site.anchors) - 1, self._layout.axes))
        self._sweeps = SweepCollector[RangeDifference](pairs, ())

    def __call__(self, stamp: float, readings: Sequence[RangeDifference]) -> Estimate | None:
        layout = self._layout
        sweep = self._sweeps.add(stamp, {frozenset((r.anchor, r.reference)): r for r in readings})
        if not sweep or len({name for r in sweep for name in (r.anchor, r.reference)}) <= layout.axes:
            return None
        endpoints = np.array([layout.end(r.anchor, r.tag) for r in sweep])
        references = np.array([layout.end(r.reference, r.tag) for r in sweep])
        differences = [r.difference - layout.offset(r.anchor) + layout.offset(r.reference) for r in sweep]
        variances = np.array([sum(layout.variances(r.anchor) + layout.variances(r.reference)) for r in sweep])
        variances += [2 * layout.agility.staleness(stamp - r.stamp) for r in sweep]
        return layout.estimate(
            stamp, tdoa_fix(layout, endpoints, references, np.array(differences), variances)
        )
