"""Tries a matcher on scans that it has not seen, to tune it and to make it honest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial import cKDTree
from scipy.special import logsumexp

from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint import blend
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.blend import Blend
from indoor_loc.models.fingerprint.fingerprints import Fingerprints, Guesses, Matcher
from indoor_loc.models.fingerprint.folds import Fold, apart_by_floor
from indoor_loc.models.fingerprint.grid import GridMatcher
from indoor_loc.models.fingerprint.knn import Knn
from indoor_loc.models.fingerprint.radio_map import (
    Accuracy,
    Model,
    floor_log_probabilities,
    squared_distances,
    student_log_density,
)

Fit = Callable[[Fingerprints], Matcher]

_BANDWIDTH = 0.35
"""Of the blend's kernel, as a share of the neighbours' mean error."""
_MARGIN = 1.1
"""Scans of another day are a little less like the survey than its own are."""
_CHI2_95 = 5.991
_USUAL_CORRELATION_TIME = 5.0
_LONGEST_LAG = 30.0


@dataclass(frozen=True)
class Trial:
    fit: Fit
    accuracy: Accuracy
    fields: Sequence[tuple[GridMatcher, Array]] = ()
    """For each fold, a matcher that has a grid, and its log-likelihoods of the scans tested."""

    def model(self, survey: Fingerprints) -> Model:
        matcher = self.fit(survey)
        if isinstance(matcher, GridMatcher):
            sharpness = float(np.median([field.sharpness for field, _ in self.fields]))
            matcher = replace(matcher, sharpness=sharpness)
        return Model(matcher, self.accuracy)


def try_out(fit: Fit, folds: Sequence[Fold]) -> Trial:
    guesses, fields = [], []
    for learn, test in folds:
        matcher = fit(learn)
        if isinstance(matcher, GridMatcher):
            scores = matcher.scores(test.levels)
            sharpness = _sharpness(matcher, scores, test)
            guesses.append(matcher.grid.guesses(sharpness * scores))
            # The copy has none of the matcher's large tables.
            fields.append((replace(matcher, sharpness=sharpness), sharpness * scores))
        else:
            guesses.append(matcher.match(test.levels))
    return Trial(fit, _accuracy(guesses, folds), fields)


def try_neighbours(counts: Sequence[int], folds: Sequence[Fold]) -> list[Trial]:
    """As `try_out` for each count, with the distances worked out once."""
    guesses: dict[int, list[Guesses]] = {count: [] for count in counts}
    nearest = []
    for learn, test in folds:
        knn = Knn.fit(learn, 1)
        distances = np.array([knn.distances(scan) for scan in test.levels])
        nearest.append(distances.min(axis=1))
        for count, own in guesses.items():
            own.append(replace(knn, neighbours=count).guesses(distances))
    familiar = _MARGIN * float(np.quantile(np.concatenate(nearest), 0.95))
    return [
        Trial(partial(Knn.fit, neighbours=count), replace(_accuracy(own, folds), familiar=familiar))
        for count, own in guesses.items()
    ]


def blended(bayes: Model, knn: Model, fields: Sequence[tuple[Any, Array]], folds: Sequence[Fold]) -> Model:
    """`fields` are those of the trial of `bayes`."""
    neighbours = [Knn.fit(learn, 1) for learn, _ in folds]
    apart = [
        np.array([blend.distances(own, scan) for scan in test.levels])
        for own, (_, test) in zip(neighbours, folds, strict=True)
    ]
    usual = float(np.median(np.concatenate([rows.min(axis=1) for rows in apart])))
    whole = Blend(
        cast(Bayes, bayes.matcher), cast(Knn, knn.matcher), _BANDWIDTH * knn.accuracy.mean_error, usual
    )
    guesses = [
        replace(whole, bayes=field, knn=own).guesses(logs, distances)
        for own, distances, (field, logs) in zip(neighbours, apart, fields, strict=True)
    ]
    return Model(whole, _accuracy(guesses, folds))


def _sharpness(matcher: GridMatcher, scores: Array, test: Fingerprints) -> float:
    """The exponent of the likelihood that gives the true places the highest probability."""
    tree = cKDTree(apart_by_floor(matcher.grid.points, matcher.grid.floors))
    at_truth = scores[np.arange(len(test)), tree.query(apart_by_floor(test.positions, test.floors))[1]]
    relative = (scores - at_truth[:, None]).astype(np.float32)
    stray = np.log(0.01 / scores.shape[1])  # A few scans are mislabelled, and must not blunt the rest.

    def negative_log_likelihood(log_sharpness: float) -> float:
        log_odds = -logsumexp(relative * np.float32(np.exp(log_sharpness)), axis=1)
        return -float(np.mean(np.logaddexp(log_odds, stray)))

    return float(
        np.exp(
            minimize_scalar(
                negative_log_likelihood, bounds=(-5, 7), method="bounded", options={"xatol": 0.1}
            ).x
        )
    )


def _accuracy(guesses: Sequence[Guesses], folds: Sequence[Fold]) -> Accuracy:
    tests = [test for _, test in folds]
    errors = [guess.positions - test.positions for guess, test in zip(guesses, tests, strict=True)]
    floors_right = np.concatenate([g.floors == t.floors for g, t in zip(guesses, tests, strict=True)])
    pooled = np.concatenate(errors)
    gain, variance = _covariance_law(pooled, np.concatenate([guess.covariances for guess in guesses]))
    mean_error = float(np.mean(np.hypot(*pooled.T)))
    time = _correlation_time(errors, tests)
    return Accuracy(
        mean_error, float(floors_right.mean()), gain, variance, time, _floor_sharpness(guesses, folds)
    )


def _floor_sharpness(guesses: Sequence[Guesses], folds: Sequence[Fold]) -> float:
    """The factor that gives the true floors the highest probability. It stays near 1 where none is missed."""

    def negative_log_posterior(sharpness: float) -> float:
        total = np.log(sharpness) ** 2
        for guess, (learn, test) in zip(guesses, folds, strict=True):
            true = np.searchsorted(np.unique(learn.floors), test.floors)
            total -= floor_log_probabilities(sharpness * guess.floor_scores)[np.arange(len(test)), true].sum()
        return float(total)

    return float(min(np.geomspace(0.05, 2, 17), key=negative_log_posterior))


def _covariance_law(errors: Array, match_covariances: Array) -> tuple[float, float]:
    """The likeliest mix of the matcher's covariance and a constant, scaled to cover 95 % of errors."""

    def covariances(logs: Array) -> Array:
        gain, variance = np.exp(logs)
        mixed: Array = gain * match_covariances + variance * np.eye(2)
        return mixed

    def negative_log_likelihood(logs: Array) -> float:
        own = covariances(logs)
        return float(
            np.mean(np.linalg.slogdet(own)[1] / 2 - student_log_density(squared_distances(errors, own)))
        )

    usual = np.log(np.median(np.sum(errors**2, axis=1)) + 1e-4)
    logs = minimize(
        negative_log_likelihood, [0.0, usual - 1], method="L-BFGS-B", bounds=[(-5, 3), (usual - 3, usual + 3)]
    ).x
    scale = max(np.quantile(squared_distances(errors, covariances(logs)), 0.95) / _CHI2_95, 0.1)
    gain, variance = (scale * np.exp(logs)).tolist()
    return gain, variance


def _correlation_time(errors: Sequence[Array], tests: Sequence[Fingerprints]) -> float:
    """That of the exponential which best fits how the errors' directions agree along each session."""
    lags, agreements = [], []
    for own, test in zip(errors, tests, strict=True):
        directions = own / (np.hypot(*own.T)[:, None] + 1e-9)
        apart = test.stamps[:, None] - test.stamps
        pairs = (apart > 0) & (apart < _LONGEST_LAG) & (test.sessions[:, None] == test.sessions)
        lags.append(apart[pairs])
        agreements.append((directions @ directions.T)[pairs])
    lag, agreement = np.concatenate(lags), np.concatenate(agreements)
    if len(lag) < 30:
        return _USUAL_CORRELATION_TIME
    candidates = np.geomspace(0.2, _LONGEST_LAG, 40)
    return float(min(candidates, key=lambda time: np.sum((agreement - np.exp(-lag / time)) ** 2)))
