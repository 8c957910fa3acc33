"""Ways to fit one lamp to its samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from indoor_loc.beams import Exponential, Halo, Profile
from indoor_loc.commissioning.calibration.samples import Samples
from indoor_loc.core.least_squares import student_t
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.luminaire import DOWN, Luminaire, ModelError
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.robot import Photodiode

_MIN_ORDER, _MAX_ORDER = 0.05, 200.0
_TILT_SIGMA = 0.04
_SHAPE_SIGMA = 0.2
"""Of the exponential shape's logarithm. Left free, it grows a spike under a lamp that nobody stood under."""
_KNOTS = 9
_PROFILE_SIGMA, _PROFILE_LENGTH = 0.15, 0.25
"""Prior on the profile's logarithm: its size, and its correlation length over the surveyed span of angles."""
_RING_EDGES = 9
_RING_STARTS = 2


@dataclass(frozen=True)
class Problem:
    lamp: Luminaire
    """As the site file has it."""
    photodiode: Photodiode
    samples: Samples
    error: ModelError
    """Weighs the samples."""

    def residuals(self, lamp: Luminaire) -> Array:
        levels = self.samples.levels
        sigmas = np.hypot(self.error.relative * levels, self.error.absolute)
        return np.asarray((self.samples.predicted(lamp, self.photodiode) - levels) / sigmas)

    def lambertian(self, log_gain: float, order: float) -> Luminaire:
        return replace(self.lamp, gain=math.exp(log_gain), order=float(order), axis=DOWN, beam=None)

    def lit(self) -> tuple[Array, Array]:
        """For each sample that sees the lamp: angle off the vertical, and log intensity sent that way."""
        samples = self.samples
        unit = predicted_rss(self.lambertian(0.0, 0.0), self.photodiode, samples.positions, samples.normals)
        seen = ~samples.weak & (unit > 0)
        rays = samples.positions[seen] - self.lamp.position
        return np.arctan2(np.hypot(*rays.T[:2]), -rays[:, 2]), np.log(samples.levels[seen] / unit[seen])


def robust_cost(residuals: Array) -> float:
    """Student's t with four degrees of freedom, so that a shadow or a glint does not bend the fit."""
    return float(np.mean(student_t(residuals, 4)[0]))


def _solve(
    problem: Problem, build: Callable[[Array], Luminaire], start: ArrayLike, low: ArrayLike, high: ArrayLike
) -> Luminaire:
    """Parameters beyond those in `low` and `high` are unbounded, with a standard normal prior."""
    bounded, first = np.size(low), np.asarray(start, dtype=float)
    free = np.full(len(first) - bounded, np.inf)
    lower, upper = np.r_[low, -free], np.r_[high, free]

    def residuals(parameters: Array) -> Array:
        errors = problem.residuals(build(parameters))
        return np.concatenate([np.sign(errors) * np.sqrt(5 * np.log1p(errors**2 / 4)), parameters[bounded:]])

    inside = np.clip(first, lower + 1e-6, upper - 1e-6)
    return build(least_squares(residuals, inside, bounds=(lower, upper), ftol=1e-4, max_nfev=30).x)


def _line(problem: Problem) -> tuple[list[float], list[float], list[float]]:
    """Log gain and order from a straight line in logarithms, then their lower and upper bounds."""
    angles, intensities = problem.lit()
    weights = np.exp((intensities - intensities.max()) / 2)
    design = np.column_stack([np.ones(len(angles)), np.log(np.cos(angles))]) * weights[:, None]
    log_gain, order = np.linalg.lstsq(design, intensities * weights, rcond=None)[0]
    log_gain = min(max(log_gain, intensities.max() - 5), intensities.max() + 5)
    return (
        [log_gain, min(max(order, _MIN_ORDER), _MAX_ORDER)],
        [log_gain - 5, _MIN_ORDER],
        [log_gain + 5, _MAX_ORDER],
    )


def _tilted(lamp: Luminaire, slopes: Array) -> Luminaire:
    x, y = (_TILT_SIGMA * slopes).tolist()
    length = math.hypot(x, y, 1.0)
    return replace(lamp, axis=(x / length, y / length, -1 / length))


def datasheet(problem: Problem) -> Luminaire:
    """The site file's order, and the gain from the point nearest the axis."""
    order = problem.lamp.order
    if order is None:
        raise InputError(
            "the datasheet method needs each luminaire's `order` or `half_angle` in the site file"
        )
    angles, intensities = problem.lit()
    nearest = np.argmin(angles)
    return problem.lambertian(intensities[nearest] - order * math.log(math.cos(angles[nearest])), order)


def two_point(problem: Problem) -> Luminaire:
    """Du et al. (2019): through the point nearest the axis, and the one nearest a third of its intensity."""
    angles, intensities = problem.lit()
    near, logs = np.argmin(angles), np.log(np.cos(angles))
    far = np.argmin(
        np.where(angles > angles[near], np.abs(intensities - intensities[near] + math.log(3)), np.inf)
    )
    slope = (intensities[near] - intensities[far]) / max(logs[near] - logs[far], 1e-9)
    order = min(max(slope, _MIN_ORDER), _MAX_ORDER)
    return problem.lambertian(intensities[near] - order * logs[near], order)


def fitted(problem: Problem) -> Luminaire:
    return _solve(problem, lambda p: problem.lambertian(*p), *_line(problem))


def tilted(problem: Problem) -> Luminaire:
    start, low, high = _line(problem)
    return _solve(problem, lambda p: _tilted(problem.lambertian(*p[:2]), p[2:]), [*start, 0, 0], low, high)


def exponential(problem: Problem) -> Luminaire:
    def build(p: Array) -> Luminaire:
        beam = Exponential(float(p[1]), 2 * math.exp(_SHAPE_SIGMA * p[2]))
        return replace(problem.lambertian(p[0], 0.0), order=None, beam=beam)

    (log_gain, order), low, high = _line(problem)
    start = [log_gain, math.acos(0.5 ** (1 / order)), 0.0]
    return _solve(problem, build, start, [low[0], 0.02], [high[0], 3.0])


def halo(problem: Problem) -> Luminaire:
    """Tries rings between every pair of edges, and fits the likeliest together with the beam under them."""

    def build(p: Array) -> Luminaire:
        inner, share, amplitude, skew = p[2:].tolist()
        ring = Halo(inner, inner + share * (1.5 - inner), amplitude, skew)
        return replace(problem.lambertian(*p[:2]), beam=ring)

    def cost(lamp: Luminaire) -> float:
        return robust_cost(problem.residuals(lamp))

    angles, intensities = problem.lit()
    line, low, high = _line(problem)
    starts = []
    for inner, outer in combinations(np.linspace(angles.min(), min(angles.max(), 1.4), _RING_EDGES), 2):
        bump = np.sin(np.pi * np.clip((angles - inner) / (outer - inner), 0, 1))
        design = np.column_stack([np.ones(len(angles)), np.log(np.cos(angles)), bump])
        log_gain, order, boost = np.linalg.lstsq(design, intensities, rcond=None)[0]
        guess = [log_gain, order, inner, (outer - inner) / (1.5 - inner), boost / (line[1] + 2), 0.01]
        starts.append(np.clip(guess, [*low, 0.0, 0.02, 1e-3, -0.95], [*high, 1.4, 1.0, 0.3, 0.95]))
    starts.sort(key=lambda start: cost(build(start)))
    bounds = [*low, 0.0, 0.02, 0.0, -0.95], [*high, 1.4, 1.0, 0.3, 0.95]
    return min((_solve(problem, build, start, *bounds) for start in starts[:_RING_STARTS]), key=cost)


def profile(problem: Problem) -> Luminaire:
    """A tilted lamp whose beam is a Gaussian process: it is Lambertian until the survey shows otherwise."""
    steps = np.linspace(0.0, 1.0, _KNOTS)
    angles = tuple((steps * problem.lit()[0].max()).tolist())
    correlation = np.exp(-0.5 * (np.subtract.outer(steps, steps) / _PROFILE_LENGTH) ** 2)
    root = _PROFILE_SIGMA * np.linalg.cholesky(correlation + 0.02 * np.eye(_KNOTS))

    def build(p: Array) -> Luminaire:
        beam = Profile(angles, tuple(np.exp(root @ p[4:]).tolist()))
        return replace(_tilted(problem.lambertian(*p[:2]), p[2:4]), beam=beam)

    start, low, high = _line(problem)
    return _solve(problem, build, [*start, *np.zeros(2 + _KNOTS)], low, high)


@dataclass(frozen=True)
class Model:
    fit: Callable[[Problem], Luminaire]
    points: int
    """The fewest places that it needs."""


MODELS = {
    "datasheet": Model(datasheet, 1),
    "two-point": Model(two_point, 2),
    "fitted": Model(fitted, 5),
    "tilted": Model(tilted, 10),
    "exponential": Model(exponential, 10),
    "profile": Model(profile, 12),
    "halo": Model(halo, 20),
}
CANDIDATES = ("fitted", "tilted", "exponential", "profile", "halo")
"""What is tried when no method is forced."""
