"""Builds a radio map from fingerprints."""

from functools import partial
from operator import attrgetter

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.held_out import Fit, split, try_out
from indoor_loc.models.fingerprint.knn import Knn
from indoor_loc.models.fingerprint.network import Network
from indoor_loc.models.fingerprint.path_loss import PathLoss, WallCounter
from indoor_loc.models.fingerprint.radio_map import RadioMap

MIN_PLACES = 5
MAX_EXTENT = 3000.0
_MIN_SOURCES = 3
_LONGEST_FIELD = 20.0


def build_radio_map(
    survey: Fingerprints,
    method: str | None = None,
    has_floors: bool = False,
    sources: Array | None = None,
    walls: WallCounter | None = None,
) -> RadioMap:
    """Fits `method`, or every method that applies and puts the best on held-out scans to use.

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
    candidates = _candidates(survey, extent, sources, walls)
    if method and method not in candidates:
        raise InputError(
            f"{method} needs one floor, and {_MIN_SOURCES} transmitters among the site's anchors"
        )
    trials = {
        name: min((try_out(fit, folds) for fit in fits), key=attrgetter("cost"))
        for name, fits in candidates.items()
        if method in (None, name)
    }
    models = {name: trial.model(survey) for name, trial in trials.items()}
    return RadioMap(
        survey.transmitters, places, has_floors, models, min(trials, key=lambda n: trials[n].cost)
    )


def _candidates(
    survey: Fingerprints, extent: float, sources: Array | None, walls: WallCounter | None
) -> dict[str, list[Fit]]:
    lengths = sorted({min(_LONGEST_FIELD, share * extent) for share in (0.2, 0.5)})
    candidates: dict[str, list[Fit]] = {
        "bayes": [partial(Bayes.fit, length=length) for length in lengths],
        "knn": [partial(Knn.fit, neighbours=count) for count in (4, 16)],
        "network": [Network.fit],
    }
    if sources is not None and np.isfinite(sources[:, 0]).sum() >= _MIN_SOURCES and not np.ptp(survey.floors):
        candidates["path_loss"] = [partial(PathLoss.fit, sources=sources, walls=walls)]
    return candidates
