"""Builds a radio map from fingerprints."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.folds import split
from indoor_loc.models.fingerprint.held_out import Trial, blended, try_neighbours, try_out
from indoor_loc.models.fingerprint.network import Network
from indoor_loc.models.fingerprint.path_loss import PathLoss, WallCounter
from indoor_loc.models.fingerprint.radio_map import Accuracy, Model, RadioMap

MIN_PLACES = 5
MAX_EXTENT = 3000.0
_MIN_SOURCES = 3
_LONGEST_FIELD = 20.0
_FLOOR_PENALTY = 15.0
"""Metres of error that a wrong floor is as bad as."""
_CLEAR_LEAD = 0.8
"""Share of the blend's held-out error that path loss must be under. Smaller leads do not carry over."""


def build_radio_map(
    survey: Fingerprints,
    method: str | None = None,
    has_floors: bool = False,
    sources: Array | None = None,
    walls: WallCounter | None = None,
) -> RadioMap:
    """Fits `method`, or every method that applies. The blend is then used, unless path loss is far better.

    `sources` and `walls` are as PathLoss.fit takes them. Raises InputError if the survey will not do.
    """
    places = np.unique(survey.positions, axis=0)
    if len(places) < MIN_PLACES:
        raise InputError(f"scans with truth come from {len(places)} places, but {MIN_PLACES} are needed")
    extent = float(np.ptp(places, axis=0).max())
    if not 0.1 < extent < MAX_EXTENT:
        raise InputError(f"the survey is {extent:.3g} m across; give its positions in metres")
    if not (folds := split(survey)):
        raise InputError("the surveyed places are too far apart to check one against another; add more")
    located = sources is not None and np.isfinite(sources[:, 0]).sum() >= _MIN_SOURCES
    with_path_loss = located and not np.ptp(survey.floors)
    if method == "path_loss" and not with_path_loss:
        raise InputError(
            f"{method} needs one floor, and {_MIN_SOURCES} transmitters among the site's anchors"
        )
    lengths = sorted({min(_LONGEST_FIELD, share * extent) for share in (0.2, 0.5)})
    candidates: dict[str, Callable[[], list[Trial]]] = {
        "bayes": lambda: [try_out(partial(Bayes.fit, length=length), folds) for length in lengths],
        "knn": lambda: try_neighbours((4, 16), folds),
        "network": lambda: [try_out(Network.fit, folds)],
    }
    if sources is not None and with_path_loss:
        candidates["path_loss"] = lambda: [
            try_out(partial(PathLoss.fit, sources=sources, walls=walls), folds)
        ]
    names = list(candidates) if method is None else ["bayes", "knn"] if method == "blend" else [method]
    trials = {name: min(candidates[name](), key=lambda trial: _cost(trial.accuracy)) for name in names}
    models = {name: trial.model(survey) for name, trial in trials.items()}
    if method in (None, "blend"):
        models["blend"] = blended(models["bayes"], models["knn"], trials["bayes"].fields, folds)
    return RadioMap(survey.transmitters, places, has_floors, models, method or _default(models))


def _default(models: Mapping[str, Model]) -> str:
    """Only path loss knows something that the blend does not: where the transmitters are."""
    if "path_loss" in models and _cost(models["path_loss"].accuracy) < _CLEAR_LEAD * _cost(
        models["blend"].accuracy
    ):
        return "path_loss"
    return "blend"


def _cost(accuracy: Accuracy) -> float:
    return accuracy.mean_error + _FLOOR_PENALTY * (1 - accuracy.floors_right)
