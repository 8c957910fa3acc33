"""Keeps surveys of different floors from being merged unnoticed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.commissioning.true_poses import floors, truth_of
from indoor_loc.estimators.floors.levels import LOWEST_STOREY
from indoor_loc.estimators.floors.sensors import altitude
from indoor_loc.measurements import Pressure, Rssi
from indoor_loc.recordings.recording import Recording

PERIOD, CLIMB_TIME = 5.0, 60.0
"""Seconds over which a barometer is averaged, and within which no weather passes for a storey."""


def with_named_floors(survey: Recording) -> Recording:
    """On a site with floors, scans need theirs. Raises InputError if nothing tells it."""
    truth = truth_of(survey)
    if not survey.site.floors or truth.floors is not None or Rssi not in survey.kinds:
        return survey
    return replace(survey, truth=replace(truth, floors=floors(survey, truth.stamps)))


def merged_floors(surveys: Sequence[Recording]) -> list[str]:
    """A warning, if surveys that name no floor seem to be of several."""
    unnamed = [
        s for s in surveys if Rssi in s.kinds and truth_of(s).floors is None and s.robot.platform != "free"
    ]
    heights = [z for s in unnamed if (z := truth_of(s).positions[:, 2:]).size]
    spread = float(np.ptp(np.concatenate(heights))) if heights else 0.0
    if (rise := max([spread, *map(_climb, unnamed)])) < LOWEST_STOREY:
        return []
    return [
        f"warning: the surveys span {rise:.1f} m of height, but name no floors, so the radio map mixes them; "
        "add `floor` to their truth"
    ]


def _climb(survey: Recording) -> float:
    if Pressure not in survey.kinds:
        return 0.0
    (first, last), periods = truth_of(survey).stamps[[0, -1]].tolist(), defaultdict(list)
    for reading in survey.readings():
        if isinstance(reading, Pressure) and reading.pressure > 0 and first <= reading.stamp <= last:
            periods[reading.stamp // PERIOD].append(reading)
    heights = {period: sample.value for period, own in periods.items() if (sample := altitude(own, PERIOD))}
    lags = range(1, round(CLIMB_TIME / PERIOD) + 1)
    return max((abs(heights.get(k - lag, h) - h) for k, h in heights.items() for lag in lags), default=0.0)
