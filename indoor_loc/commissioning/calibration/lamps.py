"""Fits each lamp, choosing its subcarrier and model by the error at places left out of the fit."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from indoor_loc.commissioning.calibration.coverage import shortfall, where_to_measure
from indoor_loc.commissioning.calibration.lamp_models import CANDIDATES, MODELS, Model, Problem, robust_cost
from indoor_loc.commissioning.calibration.samples import FOLDS, Samples
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire, ModelError
from indoor_loc.robot import Photodiode

_RELATIVE_ERRORS = np.geomspace(0.002, 0.5, 40)
_ABSOLUTE_ERRORS = np.geomspace(1e-4, 0.1, 25)
"""As shares of the brightest reading."""
_FIRST_GUESS = ModelError(0.05, 0.005)
_MIN_PLACES_TO_HOLD_OUT = 5
_MARGIN = 0.02
"""Log likelihood a reading that a model must gain to displace a simpler one."""
_T_SCALE = 0.82
"""Scale of Student's t fitted to a standard normal."""


class TooFewPoints(InputError):
    """The survey cannot pin this lamp down. The message says where to measure."""


@dataclass(frozen=True)
class Trial:
    """One lamp's samples, as each model predicts them without having seen them."""

    problem: Problem
    samples: Samples
    held_out: Mapping[str, Array]

    def costs(self, method: str) -> Array:
        """The held-out cost of each fold."""
        error, levels = self.problem.error, self.samples.levels
        residuals = (self.held_out[method] - levels) / np.hypot(error.relative * levels, error.absolute)
        folds = self.samples.folds()
        return np.array([robust_cost(residuals[folds == fold]) for fold in np.unique(folds)])


@dataclass(frozen=True)
class LampFit:
    lamp: Luminaire
    method: str
    samples: Samples
    held_out: Array | None


def try_models(
    lamp: Luminaire, photodiode: Photodiode, channels: Mapping[float | None, Samples], method: str | None
) -> Trial:
    """`channels` holds the samples of each subcarrier, or under None those of the lamp as a whole."""
    frequency = _best_channel(lamp, photodiode, channels)
    samples = channels[frequency]
    problem = _first_problem(replace(lamp, frequency=frequency or lamp.frequency), photodiode, samples)
    if lack := shortfall(problem, MODELS[method or "fitted"].points):
        raise TooFewPoints(f"{lack}; {where_to_measure(problem)}")
    places = len(problem.lit()[0])
    if places < _MIN_PLACES_TO_HOLD_OUT:
        return Trial(problem, samples, {})
    pilot = MODELS["profile" if places >= MODELS["profile"].points else "two-point"].fit(problem)
    problem = replace(problem, error=_model_error(samples, samples.predicted(pilot, photodiode)))
    names = [method] if method else [name for name in CANDIDATES if places >= MODELS[name].points]
    return Trial(problem, samples, {name: _held_out(problem, MODELS[name], samples) for name in names})


def choose_models(trials: Mapping[str, Trial], method: str | None) -> dict[str, LampFit]:
    """A lamp's few points choose badly, so it takes the site's best model unless its own clearly wins."""
    if method:
        return {name: _fit(trial, method) for name, trial in trials.items()}
    excess = defaultdict(list)
    for trial in trials.values():
        for name in trial.held_out:
            excess[name].append(trial.costs(name).mean() - trial.costs("fitted").mean())
    overall = {name: float(np.mean(costs)) for name, costs in excess.items()}
    return {name: _fit(trial, _choose(trial, overall)) for name, trial in trials.items()}


def _choose(trial: Trial, overall: Mapping[str, float]) -> str:
    least = min(overall[name] for name in trial.held_out)
    usual = next(name for name in trial.held_out if overall[name] <= least + _MARGIN)
    own = min(trial.held_out, key=lambda name: trial.costs(name).mean())
    gains = trial.costs(usual) - trial.costs(own)
    return own if gains.mean() > _MARGIN + 3 * gains.std() / np.sqrt(len(gains)) else usual


def _fit(trial: Trial, method: str) -> LampFit:
    held_out = trial.held_out.get(method)
    error = None if held_out is None else _model_error(trial.samples, held_out)
    return LampFit(replace(MODELS[method].fit(trial.problem), error=error), method, trial.samples, held_out)


def _first_problem(lamp: Luminaire, photodiode: Photodiode, samples: Samples) -> Problem:
    error = replace(_FIRST_GUESS, absolute=_FIRST_GUESS.absolute * float(samples.levels.max()))
    return Problem(lamp, photodiode, samples.by_place(), error)


def _best_channel(
    lamp: Luminaire, photodiode: Photodiode, channels: Mapping[float | None, Samples]
) -> float | None:
    """Subcarriers share a beam and differ in noise, so a plain model ranks them."""

    def cost(frequency: float | None) -> tuple[float, float]:
        samples = channels[frequency]
        problem = _first_problem(lamp, photodiode, samples)
        if shortfall(problem, _MIN_PLACES_TO_HOLD_OUT):
            return np.inf, -float(samples.levels.mean())
        residuals = _held_out(problem, MODELS["fitted"], samples) - samples.levels
        return float(np.abs(residuals).sum() / samples.levels[~samples.weak].sum()), 0.0

    subcarriers = [frequency for frequency in channels if frequency is not None]
    return min(subcarriers, key=cost) if subcarriers else None


def _held_out(problem: Problem, model: Model, samples: Samples) -> Array:
    """Each sample as predicted by a fit that saw nothing of its block of floor."""
    folds, predicted = samples.folds(), np.zeros(len(samples.levels))
    for fold in range(FOLDS):
        left_out = folds == fold
        if left_out.any():
            rest = replace(problem, samples=samples[~left_out].by_place())
            if len(rest.lit()[0]):
                predicted[left_out] = samples[left_out].predicted(model.fit(rest), problem.photodiode)
    return predicted


def _model_error(samples: Samples, predicted: Array) -> ModelError:
    """The likeliest relative and absolute parts. Weak readings that agree say nothing of either."""
    telling = ~samples.weak | (predicted > samples.levels)
    residuals, levels = (predicted - samples.levels)[telling], np.maximum(predicted, samples.levels)[telling]

    def cost(error: ModelError) -> float:
        sigmas = _T_SCALE * np.hypot(error.relative * levels, error.absolute)
        # A few points cannot tell the parts apart; a weak prior keeps either from vanishing.
        balance = np.log(error.absolute / (error.relative * np.median(levels))) ** 2 / 2
        return float(robust_cost(residuals / sigmas) + np.log(sigmas).mean() + balance / len(levels))

    absolutes = (_ABSOLUTE_ERRORS * samples.levels.max()).tolist()
    return min((ModelError(r, a) for r in _RELATIVE_ERRORS.tolist() for a in absolutes), key=cost)
