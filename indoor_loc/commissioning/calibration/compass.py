"""The fitter for the map's direction: where a compass said the body went, against where it did."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from indoor_loc.commissioning.calibration.fitter import Fitted
from indoor_loc.commissioning.true_poses import truth_of
from indoor_loc.core.rotations import rotate_each
from indoor_loc.estimate import Array
from indoor_loc.measurements import Imu
from indoor_loc.recordings.recording import Recording
from indoor_loc.site import Site

_MIN_SPEED = 0.2
_MIN_DISTANCE = 20.0
_MIN_AGREEMENT = 0.8
"""Length of the mean of unit vectors; they then scatter by under 40 degrees."""


def fit_yaw(site: Site, surveys: Sequence[Recording]) -> Fitted:
    """Takes the body's x axis to point the way it travels. A yaw that the site states is kept."""
    if site.yaw is not None:
        return Fitted(site, [])
    turns = np.concatenate([_turns(survey) for survey in surveys])
    distance, total = float(np.abs(turns).sum()), complex(turns.sum())
    if distance < _MIN_DISTANCE:
        return Fitted(site, [])
    if abs(total) < _MIN_AGREEMENT * distance:
        advice = "survey with the body's x axis forward, or set `yaw` in the site file"
        return Fitted(site, [], [f"yaw: the compass does not follow the direction of travel; {advice}"])
    yaw = round(math.atan2(total.imag, total.real), 4)
    line = (
        f"yaw: the map's x axis is {math.degrees(yaw):+.1f} degrees from compass east, over {distance:.0f} m"
    )
    return Fitted(replace(site, yaw=yaw), [line])


def _turns(survey: Recording) -> Array:
    """Complex numbers: their angles take the map's directions to the compass's, their sizes are metres."""
    truth = truth_of(survey)
    rows = [(r.stamp, *r.orientation) for r in survey.readings() if isinstance(r, Imu) and r.orientation]
    if len(rows) < 2 or survey.robot.platform == "free":
        return np.empty(0)
    table = np.array(rows)
    stamps, forward = table[:, 0], rotate_each(table[:, 1:], (1.0, 0.0, 0.0))
    moves = np.diff(np.interp(stamps, truth.stamps, truth.positions[:, 0] + 1j * truth.positions[:, 1]))
    # A phone held on end has no heading of its x axis to speak of.
    usable: NDArray[np.bool_] = (np.abs(moves) > _MIN_SPEED * np.diff(stamps)) & (
        np.abs(forward[1:, 2]) < 0.9
    )
    turns: Array = np.exp(1j * np.arctan2(forward[1:, 1], forward[1:, 0])) * moves.conj()
    return turns[usable]
