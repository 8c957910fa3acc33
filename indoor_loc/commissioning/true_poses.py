"""Where a sensor truly was when it took a reading."""

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core.rotations import rotate_each, yaw_quaternions
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.measurements import Measurement, Vector
from indoor_loc.recordings.recording import Recording, Truth


def truth_of(survey: Recording) -> Truth:
    if survey.truth is None:
        raise InputError("a survey needs truth.csv, which says where each reading was taken")
    return survey.truth


def nearest_rows(truth: Truth, stamps: Array) -> NDArray[np.int_]:
    return np.asarray(np.rint(np.interp(stamps, truth.stamps, np.arange(len(truth.stamps)))), int)


def has_truth(survey: Recording, reading: Measurement) -> bool:
    stamps = truth_of(survey).stamps
    return bool(stamps[0] <= reading.stamp <= stamps[-1])


def directions(survey: Recording, stamps: Array, vector: Vector) -> Array:
    """A body-frame vector in the map frame, for a level body."""
    truth, (x, y, _) = truth_of(survey), vector
    if truth.yaws is None and (x or y):
        raise InputError(
            "truth.csv needs a yaw column, since robot.yaml has a sensor that is off centre or slanted"
        )
    yaws = 0 * stamps if truth.yaws is None else np.interp(stamps, truth.stamps, np.unwrap(truth.yaws))
    return rotate_each(yaw_quaternions(yaws), vector)


def positions(survey: Recording, stamps: Array, lever_arm: Vector) -> Array:
    truth = truth_of(survey)
    axes = [np.interp(stamps, truth.stamps, axis) for axis in truth.positions.T]
    if len(axes) == 2:
        if survey.robot.height is None:
            raise InputError("the survey has no height: add z to truth.csv, or `height` to robot.yaml")
        axes.append(np.full(len(stamps), survey.robot.height))
        if (levels := Levels(survey.site)).listed:
            axes[2] += [levels.height(int(floor)) for floor in floors(survey, stamps).tolist()]
    return np.column_stack(axes) + directions(survey, stamps, lever_arm)


def floors(survey: Recording, stamps: Array) -> Array:
    """On a site that lists floors: by the truth's own column, or else by its height."""
    truth, levels = truth_of(survey), Levels(survey.site)
    rows = nearest_rows(truth, stamps)
    if truth.floors is not None:
        return np.asarray(truth.floors[rows])
    if truth.positions.shape[1] == 3 and levels.listed:
        return np.array([levels.under(z) for z in truth.positions[rows, 2].tolist()], float)
    if len(survey.site.floors) > 1:
        raise InputError("the site has several floors, so truth.csv needs a `floor` column")
    return np.full(len(stamps), float(min(survey.site.floors)))
