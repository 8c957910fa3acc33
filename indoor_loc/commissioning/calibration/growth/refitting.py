"""Adds placed scans to a radio map, and tries the result on scans with truth alone."""

import math
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from indoor_loc.commissioning.calibration.growth.signatures import joined, over, transmitters_of
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.held_out import split, try_out
from indoor_loc.models.fingerprint.knn import Knn
from indoor_loc.models.fingerprint.network import Network
from indoor_loc.models.fingerprint.radio_map import Accuracy, RadioMap

UNSEEN_ERROR = 1.5
"""A placed scan's real error over its spread: the smoother takes the signal field for exact."""


class Grown(NamedTuple):
    radio_map: RadioMap
    errors: tuple[float, float] | None
    """The mean error of held-out surveyed scans, without the placed ones and with them."""


def stored_scans(radio_map: RadioMap) -> Fingerprints | None:
    """Only the knn model keeps them, in the order of the survey."""
    model = radio_map.models.get("knn")
    if model is None or not isinstance(knn := model.matcher, Knn):
        return None
    rows = np.arange(len(knn.levels))
    return Fingerprints(
        radio_map.transmitters, knn.levels, knn.places, knn.floors, 0 * rows, rows.astype(float)
    )


def grown(
    radio_map: RadioMap, surveyed: Fingerprints, placed: Fingerprints, spreads: Array, all_true: bool
) -> Grown:
    """Placed scans are learnt from but never tested on, and their spreads widen every model's errors.

    If the surveyed scans are `all_true`, they measure the model in use afresh. A stored map may hold placed
    scans already, so its figures stand.
    """
    names = transmitters_of(surveyed.transmitters, [placed])
    whole = joined(names, [surveyed, placed])
    models = {n: replace(one, matcher=_refitted(one.matcher, whole)) for n, one in radio_map.models.items()}
    errors = None
    if folds := split(surveyed):
        fit = partial(_refitted, radio_map.models[radio_map.method].matcher)
        trial = try_out(fit, [(joined(names, [learn, placed]), over(names, test)) for learn, test in folds])
        errors = try_out(fit, folds).accuracy.mean_error, trial.accuracy.mean_error
        if all_true:
            models[radio_map.method] = trial.model(whole)
    square = UNSEEN_ERROR**2 * float(np.sum(spreads**2)) / len(whole)
    models = {name: replace(one, accuracy=_widened(one.accuracy, square)) for name, one in models.items()}
    places = np.unique(whole.positions, axis=0)
    return Grown(replace(radio_map, transmitters=names, positions=places, models=models), errors)


def _widened(accuracy: Accuracy, square: float) -> Accuracy:
    """By a further error of this mean square, whose mean is that of a Rayleigh distribution."""
    mean_error = math.sqrt(accuracy.mean_error**2 + math.pi / 4 * square)
    return replace(accuracy, mean_error=mean_error, variance=accuracy.variance + square / 2)


def _refitted(matcher: Any, survey: Fingerprints) -> Any:
    """Path loss holds beyond the survey as it is."""
    if isinstance(matcher, Bayes):
        return replace(Bayes.fit(survey, matcher.length), sharpness=matcher.sharpness)
    if isinstance(matcher, Knn):
        return Knn.fit(survey, matcher.neighbours)
    if isinstance(matcher, Network):
        return Network.fit(survey)
    parts = {field.name: getattr(matcher, field.name) for field in fields(matcher)}
    return replace(
        matcher, **{name: _refitted(part, survey) for name, part in parts.items() if is_dataclass(part)}
    )
