"""Tries a matcher on scans that it has not seen, to choose between matchers and to make each one honest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial import cKDTree
from scipy.special import logsumexp

from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import Fingerprints, Guesses, Integers, Matcher
from indoor_loc.models.fingerprint.grid import GridMatcher
from indoor_loc.models.fingerprint.radio_map import Accuracy, Model, squared_distances, student_log_density

Fit = Callable[[Fingerprints], Matcher]
Fold = tuple[Fingerprints, Fingerprints]
"""Scans to learn from, and scans to test on."""

FOLDS = 5
_MOST_TESTS = 250
_REACH = 15.0
"""Metres. A scan further than this from all that was learnt tests the survey's extent, not the matcher."""
_STRETCHES = 20
_CHI2_95 = 5.991
_USUAL_CORRELATION_TIME = 5.0
_LONGEST_LAG = 30.0
_FLOOR_PENALTY = 15.0
"""Metres of error that a wrong floor is as bad as."""


@dataclass(frozen=True)
class Trial:
    fit: Fit
    accuracy: Accuracy
    sharpness: float | None

    @property
    def cost(self) -> float:
        return self.accuracy.mean_error + _FLOOR_PENALTY * (1 - self.accuracy.floors_right)

    def model(self, survey: Fingerprints) -> Model:
        matcher = self.fit(survey)
        if isinstance(matcher, GridMatcher) and self.sharpness:
            matcher = replace(matcher, sharpness=self.sharpness)
        return Model(matcher, self.accuracy)


def split(survey: Fingerprints) -> list[Fold]:
    """Holds out whole walks or phones where there are enough; otherwise stretches of the survey."""
    places = np.unique(np.column_stack([survey.floors, survey.positions]), axis=0, return_inverse=True)
    place = places[1].ravel()
    at_points = 2 * len(places[0]) <= len(survey)
    sessions = np.unique(survey.sessions, return_inverse=True)[1]
    stretches = place if at_points else np.arange(len(survey)) * _STRETCHES // len(survey)
    for group in [sessions, stretches] if sessions.max() >= 2 else [stretches]:
        folds = []
        for number in range(FOLDS):
            held = tested = group % FOLDS == number
            if at_points and group is sessions:  # A user never stands just where the surveyor stood.
                tested = held & (place % FOLDS == number)
                held = held | np.isin(place, place[tested])
            if np.sum(~held) >= 2 and len(test := _within_reach(survey[tested], survey[~held])):
                picked = np.linspace(0, len(test) - 1, min(len(test), _MOST_TESTS)).astype(int)
                folds.append((survey[~held], test[picked]))
        if len(folds) >= 3:
            return folds
    return []


def try_out(fit: Fit, folds: Sequence[Fold]) -> Trial:
    guesses, sharpnesses = [], []
    for learn, test in folds:
        matcher = fit(learn)
        if isinstance(matcher, GridMatcher):
            scores = matcher.scores(test.levels)
            sharpnesses.append(_sharpness(matcher, scores, test))
            guesses.append(matcher.guesses(sharpnesses[-1] * scores))
        else:
            guesses.append(matcher.match(test.levels))
    sharpness = float(np.median(sharpnesses)) if sharpnesses else None
    return Trial(fit, _accuracy(guesses, [test for _, test in folds]), sharpness)


def _apart_by_floor(positions: Array, floors: Integers) -> Array:
    return np.column_stack([positions, 1e6 * floors])


def _within_reach(test: Fingerprints, learn: Fingerprints) -> Fingerprints:
    tree = cKDTree(_apart_by_floor(learn.positions, learn.floors))
    distances = tree.query(_apart_by_floor(test.positions, test.floors))[0]
    usual = np.median(distances[distances < 1e6]) if np.any(distances < 1e6) else 0.0
    return test[distances <= max(_REACH, min(usual, 2 * _REACH))]


def _sharpness(matcher: GridMatcher, scores: Array, test: Fingerprints) -> float:
    """The exponent of the likelihood that gives the true places the highest probability."""
    tree = cKDTree(_apart_by_floor(matcher.grid.points, matcher.grid.floors))
    at_truth = scores[np.arange(len(test)), tree.query(_apart_by_floor(test.positions, test.floors))[1]]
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


def _accuracy(guesses: Sequence[Guesses], tests: Sequence[Fingerprints]) -> Accuracy:
    errors = [guess.positions - test.positions for guess, test in zip(guesses, tests, strict=True)]
    floors_right = np.concatenate([g.floors == t.floors for g, t in zip(guesses, tests, strict=True)])
    pooled = np.concatenate(errors)
    gain, variance = _covariance_law(pooled, np.concatenate([guess.covariances for guess in guesses]))
    mean_error = float(np.mean(np.hypot(*pooled.T)))
    return Accuracy(mean_error, float(floors_right.mean()), gain, variance, _correlation_time(errors, tests))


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
