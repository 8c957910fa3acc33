"""The network of Giaconi (2013): ten tanh neurons, trained by Levenberg-Marquardt with early stopping."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import UNHEARD, Fingerprints, Guesses, Integers, Levels

Mask = NDArray[np.bool_]

HIDDEN = 10
_VALIDATION_SHARE = 0.3
_PATIENCE = 6
_MOST_EPOCHS = 40
_MOST_INPUTS = 16
"""More transmitters than this are reduced to their principal components, to keep training quick."""
_MOST_SCANS = 2000
_OFFSET_SIGMA = 4.0
_DROPPED_SHARE = 0.1
_FLOOR_SHARPNESS = 5.0


@dataclass(frozen=True)
class Network:
    mean_levels: Array
    projection: Array
    weights: Array
    centre: Array
    half_size: Array
    floor_weights: Array
    """The thesis has one floor, so a linear classifier names it."""
    floors: Integers

    @classmethod
    def fit(cls, survey: Fingerprints, seed: int = 0, hardened: bool = True) -> "Network":
        """`hardened` adds copies of the scans as another phone might hear them, with transmitters gone."""
        random = np.random.default_rng(seed)
        survey = survey[random.permutation(len(survey))[:_MOST_SCANS]]
        validating = np.arange(len(survey)) < max(1, round(_VALIDATION_SHARE * len(survey)))
        if hardened:
            survey, validating = _with_altered_copies(survey, random), np.tile(validating, 2)
        filled = _filled(survey.levels)
        mean = filled.mean(axis=0)
        projection = _projection(filled - mean, random)
        inputs = _with_ones((filled - mean) @ projection)
        low, high = survey.positions.min(axis=0), survey.positions.max(axis=0)
        centre, half_size = (high + low) / 2, np.maximum((high - low) / 2, 1e-3)
        weights = _train(inputs, (survey.positions - centre) / half_size, validating, random)
        floors = np.unique(survey.floors)
        classifier = _classifier(filled - mean, (survey.floors[:, None] == floors).astype(float))
        return cls(mean, projection, weights, centre, half_size, classifier, floors)

    def match(self, levels: Levels, floor: int | None = None) -> Guesses:
        centred = _filled(levels) - self.mean_levels
        outputs, _ = _forward(self.weights, _with_ones(centred @ self.projection))
        positions = self.centre + self.half_size * np.clip(outputs, -1.5, 1.5)
        scores = _FLOOR_SHARPNESS * _with_ones(centred) @ self.floor_weights
        floors = self.floors[np.argmax(scores, axis=1)] if floor is None else np.full(len(levels), floor)
        return Guesses(positions, np.zeros((len(levels), 2, 2)), floors, scores)


def _filled(levels: Levels) -> Array:
    return np.fmax(levels, UNHEARD).astype(float)


def _with_ones(values: Array) -> Array:
    return np.column_stack([values, np.ones(len(values))])


def _with_altered_copies(survey: Fingerprints, random: np.random.Generator) -> Fingerprints:
    altered = survey.levels + random.normal(0, _OFFSET_SIGMA, (len(survey), 1)).astype(np.float32)
    altered[random.random(altered.shape) < _DROPPED_SHARE] = np.nan
    return replace(survey[np.tile(np.arange(len(survey)), 2)], levels=np.vstack([survey.levels, altered]))


def _projection(centred: Array, random: np.random.Generator) -> Array:
    """Takes levels to inputs between -1 and 1."""
    if centred.shape[1] <= _MOST_INPUTS:
        axes = np.eye(centred.shape[1])
    else:
        axes = random.normal(size=(centred.shape[1], _MOST_INPUTS))
        for _ in range(4):  # Subspace iteration, as a full decomposition is slow for thousands of columns.
            axes = np.linalg.qr(centred.T @ (centred @ axes))[0]
    scaled: Array = axes / np.maximum(np.abs(centred @ axes).max(axis=0), 1.0)
    return scaled


def _classifier(centred: Array, wanted: Array) -> Array:
    inputs = _with_ones(centred)
    if wanted.shape[1] == 1:
        return np.zeros((inputs.shape[1], 1))
    ridge = np.diag(np.append(np.full(centred.shape[1], 1000.0), 0.0))
    return np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ wanted).astype(float)


def _layers(weights: Array) -> tuple[Array, Array]:
    split = len(weights) - 2 * (HIDDEN + 1)
    return weights[:split].reshape(HIDDEN, -1), weights[split:].reshape(2, HIDDEN + 1)


def _forward(weights: Array, inputs: Array) -> tuple[Array, Array]:
    first, second = _layers(weights)
    hidden = _with_ones(np.tanh(inputs @ first.T))
    return hidden @ second.T, hidden


def _jacobian(weights: Array, inputs: Array, hidden: Array) -> Array:
    slopes = _layers(weights)[1][None, :, :HIDDEN] * (1 - hidden[:, None, :HIDDEN] ** 2)
    by_first = (slopes[..., None] * inputs[:, None, None, :]).reshape(2 * len(inputs), -1)
    by_second = (np.eye(2)[None, :, :, None] * hidden[:, None, None, :]).reshape(2 * len(inputs), -1)
    return np.hstack([by_first, by_second])


def _train(inputs: Array, targets: Array, validating: Mask, random: np.random.Generator) -> Array:
    """Stops early on the validation error. `levenberg_marquardt` cannot, and takes 2 to 3 times as long."""

    def error(weights: Array, rows: Mask) -> float:
        return float(np.sum((_forward(weights, inputs[rows])[0] - targets[rows]) ** 2))

    training = ~validating
    weights: Array = random.normal(0, 0.3, HIDDEN * inputs.shape[1] + 2 * (HIDDEN + 1))
    best, damping, idle = weights, 1.0, 0
    for _ in range(_MOST_EPOCHS):
        outputs, hidden = _forward(weights, inputs[training])
        jacobian, residuals = _jacobian(weights, inputs[training], hidden), targets[training] - outputs
        normal, gradient = jacobian.T @ jacobian, jacobian.T @ residuals.ravel()
        while damping < 1e10:
            trial = weights + np.linalg.solve(normal + damping * np.eye(len(weights)), gradient)
            if error(trial, training) < np.sum(residuals**2):
                weights, damping = trial, max(damping / 10, 1e-9)
                break
            damping *= 10
        best, idle = (
            (weights, 0) if error(weights, validating) < error(best, validating) else (best, idle + 1)
        )
        if idle == _PATIENCE:
            break
    return best
