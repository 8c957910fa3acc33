"""Adds placed scans to a radio map, and tries the result on scans with truth alone."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from indoor_loc.commissioning.calibration.growth.signatures import joined, over, transmitters_of
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.blend import Blend
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.folds import Fold, split
from indoor_loc.models.fingerprint.held_out import blended, try_neighbours, try_out
from indoor_loc.models.fingerprint.knn import Knn
from indoor_loc.models.fingerprint.network import Network
from indoor_loc.models.fingerprint.radio_map import Accuracy, Model, RadioMap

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
    models, errors = dict[str, Model](), None
    if folds := split(surveyed):
        fuller = [(joined(names, [learn, placed]), over(names, test)) for learn, test in folds]
        before = radio_map.models if all_true else _tried(radio_map, folds, surveyed)
        after = _tried(radio_map, fuller, whole)
        errors = before[radio_map.method].accuracy.mean_error, after[radio_map.method].accuracy.mean_error
        models = after if all_true else {}
    models = {
        name: models.get(name) or Model(_refitted(old.matcher, whole), old.accuracy)
        for name, old in radio_map.models.items()
    }
    square = UNSEEN_ERROR**2 * float(np.sum(spreads**2)) / len(whole)
    models = {name: replace(one, accuracy=_widened(one.accuracy, square)) for name, one in models.items()}
    places = np.unique(whole.positions, axis=0)
    return Grown(replace(radio_map, transmitters=names, positions=places, models=models), errors)


def _tried(radio_map: RadioMap, folds: Sequence[Fold], whole: Fingerprints) -> dict[str, Model]:
    """The model in use and those that it is made of, tried on the folds and fitted to the `whole`."""
    trials = {}
    for name in ("bayes", "knn") if radio_map.method == "blend" else (radio_map.method,):
        if isinstance(matcher := radio_map.models[name].matcher, Knn):
            (trials[name],) = try_neighbours([matcher.neighbours], folds)
        else:
            trials[name] = try_out(partial(_refitted, matcher), folds)
    models = {name: trial.model(whole) for name, trial in trials.items()}
    if radio_map.method == "blend":
        models["blend"] = blended(models["bayes"], models["knn"], trials["bayes"].fields, folds)
    return models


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
    if isinstance(matcher, Blend):
        return replace(matcher, bayes=_refitted(matcher.bayes, survey), knn=_refitted(matcher.knn, survey))
    return matcher
