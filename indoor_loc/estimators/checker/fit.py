"""The best track and installation under one model, and the model's evidence by Laplace's approximation."""

import math
from dataclasses import dataclass

import numpy as np

from indoor_loc.core.linear_algebra import lapack
from indoor_loc.estimate import Array
from indoor_loc.estimators.checker import factors
from indoor_loc.estimators.checker.factors import POSE, YAW, Noise, Rows
from indoor_loc.estimators.checker.model import GAIN, Key, Model
from indoor_loc.estimators.checker.parameters import BLOCKED_SHARE
from indoor_loc.estimators.checker.starts import tag_places
from indoor_loc.estimators.checker.window import Complex, Mask

MAX_STEPS, LOOSE_STEPS = 30, 3
TOLERANCE = 0.1
"""Of log evidence."""
PRIOR_COUNT = 4.0
"""Ranges that the usual share of blocked ones counts for."""
TURN_LEGS, CLEAR_TURN, REJECTED = 8, 0.5, 100.0
ANYWHERE = 1e-4
"""Precision of a pose that no reading places."""

_BAND, _COLUMN = np.indices((2 * POSE, 2 * POSE))


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    values: Array
    track: Array
    scatter: float
    """Of the clear ranges."""
    slipping: float
    """The share of the legs that miss what the motion model says."""
    veers: bool
    """Whether most of the track's turns are not the wheels'. No slip does that: the model is rejected."""
    used: Mask
    excess: Array
    """By which each range is longer than predicted."""
    clear: Array
    """The probability that each range is neither blocked nor wild."""
    likelihood: float
    """Its tempered logarithm at `values`, with the track integrated out."""
    gradient: Array
    information: Array

    def __getitem__(self, key: Key) -> float:
        return self.values.item(self.model.index[key])

    @property
    def evidence(self) -> float:
        """The log posterior of the model, but for a constant."""
        model = self.model
        deviations = np.nan_to_num(self.values - model.means) / model.sigmas
        occam = np.linalg.slogdet(_relative(self.information, model.sigmas))[1]
        return float(self.likelihood - (deviations @ deviations + occam) / 2 - model.cost)

    def promise(self, model: Model) -> float:
        """The evidence to expect for a model that is close to this one, without fitting it."""
        offsets, sigmas = np.nan_to_num(model.means - self.values), model.sigmas
        pull, relative = (
            sigmas * (self.gradient + self.information @ offsets),
            _relative(self.information, sigmas),
        )
        at_means = offsets @ (self.gradient + self.information @ offsets / 2)
        gain = pull @ np.linalg.solve(relative, pull) - np.linalg.slogdet(relative)[1]
        return float(self.likelihood - at_means + gain / 2 - model.cost)

    def sigmas(self) -> Array:
        prior = self.model.sigmas
        return np.asarray(
            prior * np.sqrt(np.abs(np.linalg.inv(_relative(self.information, prior)).diagonal()))
        )

    @property
    def path(self) -> tuple[Complex, Array]:
        return tag_places(self.model, self.track, self.values)

    @property
    def short(self) -> Mask:
        """The ranges that are shorter than the distance, which no obstacle causes."""
        return self.used & (self.excess < -4 * self.scatter * self.model.window.spreads)

    def outlier_shares(self) -> Array:
        return self.shares(self.clear < 0.5)

    def shares(self, chosen: Mask) -> Array:
        """Of each anchor's ranges."""
        owners, count = self.model.window.owners[self.used], len(self.model.window.names)
        missed = np.bincount(owners, chosen[self.used], count)
        return np.asarray(missed / np.maximum(np.bincount(owners, minlength=count), 1))


def _relative(information: Array, sigmas: Array) -> Array:
    """The posterior's information, in units of the prior's sigmas."""
    return np.eye(len(sigmas)) + information * np.outer(sigmas, sigmas)


class _Normal:
    """The normal equations, with the banded track eliminated (Schur complement). Linear in the legs."""

    def __init__(self, groups: list[Rows], weights: Array, probe: Array) -> None:
        residuals, by_track, head = (np.concatenate(part, axis=1) for part in zip(*groups, strict=True))
        weighted = (by_track * weights[..., None]).swapaxes(1, 2)
        blocks = (weighted @ by_track)[:, np.minimum(_BAND + _COLUMN, 2 * POSE - 1), _COLUMN]
        bands = _joined((blocks * (_BAND + _COLUMN < 2 * POSE)).swapaxes(1, 2)).T
        bands[0] += ANYWHERE
        probed = np.zeros_like(residuals)
        probed[:, : probe.shape[1]] = probe / np.sqrt(weights[:, : probe.shape[1]] + 1e-12)
        sides = _joined(np.concatenate((weighted @ head, weighted @ np.stack((residuals, probed), -1)), -1))
        root, failed = lapack.dpbtrf(bands, True)
        if failed:
            raise ArithmeticError("the track's information is not positive definite")
        self._root = root
        self._solved = solved = lapack.dtbtrs(root, sides, "L")[0]
        flat, coupling = head.reshape(-1, head.shape[-1]), solved[:, :-2].T
        pulling = flat.T * weights.ravel()
        self.information = pulling @ flat - coupling @ solved[:, :-2]
        self.gradient = pulling @ residuals.ravel() - coupling @ solved[:, -2]
        self.log_volume = -float(np.log(root[0]).sum())
        self.absorbed = float(solved[:, -1] @ solved[:, -1])
        """Degrees of freedom that the track takes from the ranges, by Hutchinson's estimate of a trace."""

    def track_step(self, step: Array) -> Array:
        side = -self._solved[:, -2] - self._solved[:, :-2] @ step
        return np.asarray(lapack.dtbtrs(self._root, side[:, None], "L", "T")[0]).reshape(-1, POSE)


def _joined(by_leg: Array) -> Array:
    """From rows for the two poses of each leg, to rows for the whole track."""
    joined = np.zeros((len(by_leg) + 1, POSE, by_leg.shape[-1]))
    joined[:-1] += by_leg[:, :POSE]
    joined[1:] += by_leg[:, POSE:]
    return joined.reshape(-1, by_leg.shape[-1])


class _Problem:
    def __init__(self, model: Model) -> None:
        self.model, window = model, model.window
        self.used = window.heard & np.isfinite(model.anchors(model.means)[window.owners, 0])
        self.means, self.motion_sigmas = np.nan_to_num(model.means), factors.motion_sigmas(model)
        self.probe = np.random.default_rng(0).choice((-1.0, 1.0), self.used.shape) * self.used
        self.least_scatter = window.limits.noise * model.means.item(GAIN)

    def rows(self, values: Array, track: Array) -> list[Rows]:
        kinds = [factors.ranges, factors.motion, *[factors.fixes] * bool(self.model.window.fixed.any())]
        return [kind(self.model, values, track) for kind in kinds]

    def weigh(self, groups: list[Rows], noise: Noise, slack: float) -> tuple[float, Array, Array]:
        """The cost, the weight of every row, and how likely each range is clear and blocked."""
        of_ranges, modes = factors.weigh_ranges(self.model, groups[0].residuals, self.used, noise)
        sigmas = self.motion_sigmas, self.model.window.fix_sigmas
        parts = [of_ranges]
        parts += [
            factors.weigh(rows.residuals, slack * own) for rows, own in zip(groups[1:], sigmas, strict=False)
        ]
        return sum(part.cost for part in parts), np.concatenate([part.weights for part in parts], 1), modes

    def noise(self, residuals: Array, modes: Array, absorbed: float) -> Noise:
        window, (clear, blocked) = self.model.window, modes
        squares, count = float((clear * (residuals / window.spreads) ** 2).sum()), float(clear.sum())
        scatter = max(math.sqrt(squares / max(count - absorbed, 0.1 * count, 1.0)), self.least_scatter)
        owners, anchors = window.owners.ravel(), len(window.names)
        long, heard = (
            window.tempering * np.bincount(owners, own.ravel(), anchors) for own in (blocked, self.used)
        )
        # The geometric mean of a half-Cauchy variable is its scale.
        sizes = blocked * np.log(np.maximum(-residuals / window.limits.blocked, 1.0))
        excess = np.exp(window.tempering * np.bincount(owners, sizes.ravel(), anchors) / (long + 1.0))
        return Noise(scatter, (long + PRIOR_COUNT * BLOCKED_SHARE) / (heard + PRIOR_COUNT), excess)

    def objective(self, cost: float, values: Array) -> float:
        deviations = (values - self.means) / self.model.sigmas
        return self.model.window.tempering * cost + float(deviations @ deviations) / 2


def _veers(yaws: Array, misses: Array) -> bool:
    cuts = np.arange(0, len(misses), TURN_LEGS)
    turned, missed = (np.abs(np.add.reduceat(own, cuts)) > CLEAR_TURN for own in (np.diff(yaws), misses))
    return bool(missed.sum() >= max(3, 0.6 * turned.sum()))


def fit(model: Model, track: Array, values: Array | None = None) -> Fit:
    """Reweighted Gauss-Newton, with the scatter by expectation maximisation.

    Without `values` the track is taken to be rough, and the wheels hold it loosely at first.
    """
    problem, window, sigmas = _Problem(model), model.window, model.sigmas
    loose, values = (LOOSE_STEPS, problem.means) if values is None else (0, values)
    groups, before = problem.rows(values, track), math.inf
    misses = np.abs(groups[0].residuals / window.spreads)[problem.used]
    scatter = max(
        (3 if loose else 1.5) * float(np.median(misses)) if misses.size else 0, problem.least_scatter
    )
    noise = Noise(scatter, np.full(len(window.names), BLOCKED_SHARE), np.ones(len(window.names)))
    for count in range(MAX_STEPS + 1):
        slack = 2.0 ** max(loose - count, 0)
        cost, weights, modes = problem.weigh(groups, noise, slack)
        normal, now = _Normal(groups, weights, problem.probe), problem.objective(cost, values)
        information, gradient = window.tempering * normal.information, window.tempering * normal.gradient
        if count == MAX_STEPS or (count > loose and abs(before - now) < TOLERANCE):
            break
        pull = sigmas * gradient + (values - problem.means) / sigmas
        step = -sigmas * np.linalg.solve(_relative(information, sigmas), pull)
        track_step, before = normal.track_step(step), now
        for share in 1.0, 0.3, 0.05:
            tried = values + share * step, track + share * track_step
            rows = problem.rows(*tried)
            if problem.objective(problem.weigh(rows, noise, slack)[0], tried[0]) < now:
                (values, track), groups = tried, rows
                break
        noise = problem.noise(groups[0].residuals, modes, normal.absorbed)
    likelihood = window.tempering * (normal.log_volume - cost)
    excess = -groups[0].residuals
    slipping = float((np.abs(groups[1].residuals) > 3 * problem.motion_sigmas).any(1).mean())
    veers = model.uses_wheels and _veers(track[:, YAW], groups[1].residuals[:, YAW] * window.driven(0.0)[3])
    likelihood -= REJECTED * veers
    figures = noise.scatter, slipping, veers, problem.used, excess, modes[0]
    return Fit(model, values, track, *figures, likelihood, gradient, information)
