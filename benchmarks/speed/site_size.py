"""The tracker's time per reading as the site grows, with about as many anchors within reach."""

import itertools
from dataclasses import replace

from benchmarks.speed.timing import Workload, fastest
from benchmarks.tables import Check, Table
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.radio import Blockage, Ranging
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.site import Anchor, Site

MAX_GROWTH = 1.25
SECONDS, PITCH = 240.0, 10.0
SITES = (4, 2, 60.0), (10, 5, 16.0), (25, 20, 16.0)
"""Columns and rows of anchors, and the radio's reach: eight anchors answer in each."""


def gridded(columns: int, rows: int, reach: float) -> Scenario:
    """An AGV laps the site, and so keeps meeting other anchors."""
    cells = itertools.product(range(columns), range(rows))
    anchors = {f"{x}-{y}": Anchor((x * PITCH, y * PITCH, 2.4 + 0.6 * ((x + y) % 2))) for x, y in cells}
    margin = 2.0 if rows == 2 else 1.3 * PITCH
    east, north = (columns - 1) * PITCH - margin, (rows - 1) * PITCH - margin
    return replace(
        WAREHOUSE,
        site=Site(anchors),
        route=Drive(((margin, margin), (east, margin), (east, north), (margin, north))),
        duration=SECONDS,
        ranging=Ranging(sequential=False, offset=0.1, blockage=Blockage(share=0.05), max_range=reach),
    )


def table() -> Table:
    workloads = [Workload(gridded(*site)) for site in SITES]
    costs = [total / len(w.readings) for w, total in zip(workloads, fastest(workloads, 3), strict=True)]
    rows: list[list[str | Check]] = [
        [
            str(len(workload.scenario.site.anchors)),
            str(len({reading.anchor for reading in workload.ranges})),
            f"{len(workload.ranges) / len({reading.stamp for reading in workload.ranges}):.1f}",
            str(workload.state_size),
            f"{cost * 1e6:.0f} µs",
            Check(f"{cost / costs[0]:.2f}", cost <= MAX_GROWTH * costs[0]),
        ]
        for workload, cost in zip(workloads, costs, strict=True)
    ]
    caption = f"CPU time, with ranges at 10 Hz and odometry. A miss is over {MAX_GROWTH} times the smallest."
    return Table(caption, ("Anchors", "Met", "In an epoch", "Most states", "Per reading", "Growth"), rows)
