"""Linear interpolation of a table."""

import numpy as np

from indoor_loc.estimate import Array


def interpolate(stamps: Array, known_stamps: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(stamps, known_stamps, column) for column in rows.T])
