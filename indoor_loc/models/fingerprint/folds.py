"""Splits a survey for cross-validation, so that no scan is tested where the map was made.

A user never stands just where the surveyor stood, and seldom walks the same line.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import Fingerprints, Integers

Fold = tuple[Fingerprints, Fingerprints]
"""Scans to learn from, and scans to test on."""
Masks = Iterator[tuple[NDArray[np.bool_], NDArray[np.bool_]]]
"""For each fold, which scans are learnt from and which are tested."""

FOLDS = 5
_FEWEST_FOLDS = 3
_MOST_TESTS = 250
_REACH = 15.0
"""Metres. A scan further than this from all that was learnt tests the survey's extent, not the matcher."""
_SAME_PLACE = 1.0
"""Metres."""
_STRETCHES = 20
"""Of the survey, in its order or along its longer side."""
_APART = 1e6


def split(survey: Fingerprints) -> list[Fold]:
    """By the strictest rule that leaves enough to learn from. Empty if none does."""
    places = np.unique(apart_by_floor(survey.positions, survey.floors), axis=0, return_inverse=True)
    place, sessions = places[1].ravel(), np.unique(survey.sessions, return_inverse=True)[1]
    at_points = 2 * len(places[0]) <= len(survey)
    parts = (place if at_points else np.arange(len(survey)) * _STRETCHES // len(survey)) % FOLDS
    rules = [_clear_of(survey, parts), _without(_blocks(survey.positions) % FOLDS), _without(parts)]
    if sessions.max() >= 2:
        by_session = (
            _without_either(sessions % FOLDS, parts) if at_points else _clear_of(survey, sessions % FOLDS)
        )
        rules.insert(0, by_session)
    for rule in rules:
        folds = []
        for learnt, tested in rule:
            if learnt.sum() >= 2 and len(test := _within_reach(survey[tested], survey[learnt])):
                picked = np.linspace(0, len(test) - 1, min(len(test), _MOST_TESTS)).astype(int)
                folds.append((survey[learnt], test[picked]))
        if len(folds) >= _FEWEST_FOLDS:
            return folds
    return []


def apart_by_floor(positions: Array, floors: Integers) -> Array:
    return np.column_stack([positions, _APART * floors])


def _blocks(positions: Array) -> Integers:
    """Numbers the squares of a grid. Stretches of a route that is walked again and again overlap."""
    cells = (positions - positions.min(axis=0)) // (np.ptp(positions, axis=0).max() / _STRETCHES)
    return np.unique(cells, axis=0, return_inverse=True)[1].ravel()


def _without(groups: Integers) -> Masks:
    return ((groups != number, groups == number) for number in range(FOLDS))


def _without_either(sessions: Integers, parts: Integers) -> Masks:
    """Tests a new phone at a new place."""
    for (others, own), (elsewhere, here) in zip(_without(sessions), _without(parts), strict=True):
        yield others & elsewhere, own & here


def _clear_of(survey: Fingerprints, groups: Integers) -> Masks:
    """Also leaves out other groups' scans at the tested places, unless that is most of them."""
    points = apart_by_floor(survey.positions, survey.floors)
    for others, tested in _without(groups):
        if tested.any():
            clear = cKDTree(points[tested]).query(points)[0] > _SAME_PLACE
            if 2 * clear.sum() >= others.sum():
                yield clear, tested


def _within_reach(test: Fingerprints, learn: Fingerprints) -> Fingerprints:
    tree = cKDTree(apart_by_floor(learn.positions, learn.floors))
    distances = tree.query(apart_by_floor(test.positions, test.floors))[0]
    usual = np.median(distances[distances < _APART]) if np.any(distances < _APART) else 0.0
    return test[distances <= max(_REACH, min(usual, 2 * _REACH))]
