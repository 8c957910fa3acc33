"""The forward model: what a photodiode reads from one lamp along the line of sight."""

import math

import numpy as np
from numpy.typing import ArrayLike

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire, ModelError
from indoor_loc.robot import Photodiode

_MIN_SQUARED_DISTANCE = 1e-6
_UNMEASURED_RELATIVE_ERROR = 0.05
_UNMEASURED_ERROR_DISTANCE = 20.0
"""Without a measured error, readings are good to the level on the lamp's axis this many metres away."""


def predicted_rss(
    luminaire: Luminaire, photodiode: Photodiode, positions: ArrayLike, normals: ArrayLike
) -> Array:
    """RSS at N x 3 photodiode positions with unit normals (N x 3, or one for all), in the map frame.

    Zero behind the lamp and outside the field of view. The caller applies the lever arm and the floor.
    """
    if luminaire.gain is None or not luminaire.calibrated:
        raise InputError(
            f"the luminaire at {list(luminaire.position)} has no gain and order: run `indoor-loc calibrate`"
        )
    rays = np.subtract(positions, luminaire.position, dtype=float)
    squared = np.maximum((rays * rays).sum(axis=-1), _MIN_SQUARED_DISTANCE)
    distances = np.sqrt(squared)
    emission = rays @ luminaire.axis / distances
    cosines, order = np.minimum(np.abs(emission), 1.0), luminaire.order or 0.0
    intensity = luminaire.beam.intensity(cosines, order) if luminaire.beam else cosines**order
    rss: Array = luminaire.gain * intensity * (emission > 0) / squared
    if photodiode.aimed:
        return rss
    incidence = -(rays * np.asarray(normals)).sum(axis=-1) / distances
    return np.where(incidence > max(math.cos(photodiode.field_of_view), 0.0), rss * incidence, 0.0)


def model_error(luminaire: Luminaire) -> ModelError:
    """The lamp's measured error, or a cautious one if its gain and order were typed in."""
    absolute = (luminaire.gain or 0.0) / _UNMEASURED_ERROR_DISTANCE**2
    return luminaire.error or ModelError(_UNMEASURED_RELATIVE_ERROR, absolute)


def rss_sigma(luminaire: Luminaire, rss: ArrayLike) -> Array:
    """Standard deviation of readings about the model, where it predicts `rss`."""
    error = model_error(luminaire)
    return np.asarray(np.hypot(error.relative * np.asarray(rss), error.absolute))
