"""One position from one epoch of light readings: a grid search, then a robust fit from its best minima."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from indoor_loc.core.deferred import ndimage
from indoor_loc.core.least_squares import NormalEquations, gauss_newton, normal_equations, student_t
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array, Estimate
from indoor_loc.luminaire import require_calibrated
from indoor_loc.measurements import Light
from indoor_loc.models.light.channel import model_error, predicted_rss, rss_sigma
from indoor_loc.robot import Robot
from indoor_loc.site import Site

_UP = np.array([0.0, 0.0, 1.0])
_GRID_SLOPES = np.tan(np.radians(np.linspace(-70.0, 70.0, 57)))
"""Seen from the brightest lamp, so that the grid is finest where the levels change fastest."""
_GRID_DROPS = np.geomspace(0.25, 16.0, 19)
"""Metres below that lamp, when the height is free."""
_GRID_RELATIVE_ERROR = 0.08
_STARTS = 4
_MAX_ITERATIONS = 25
_MAX_STEP = 0.3
_TOLERANCE = 5e-4
_DIFFERENCE = 1e-4
_DEGREES_OF_FREEDOM = 4.0
_BLOCKED_LIKELIHOOD = 2e-3
"""The likelihood of any reading that is too dim, relative to one that fits exactly."""
_WHEELED_TILT, _CARRIED_TILT = 0.02, 0.1
_KNOWN_HEIGHT_SIGMA, _UNKNOWN_SIGMA = 1e-3, 10.0


class _Epoch:
    """The readings as arrays. Residuals are model minus reading, in standard deviations."""

    def __init__(self, readings: Sequence[Light], site: Site, floor: float) -> None:
        self.names = [reading.luminaire for reading in readings]
        self.weak = np.array([reading.weak or reading.rss <= floor for reading in readings])
        self.saturated = np.array([reading.saturated for reading in readings])
        self.levels = np.array([max(reading.rss, floor) for reading in readings])
        model = [rss_sigma(site.luminaires[n], rss) for n, rss in zip(self.names, self.levels, strict=True)]
        noise = np.nan_to_num([reading.sigma or 0.0 for reading in readings])
        self.sigmas = np.maximum(np.maximum(model, noise), 1e-6 * self.levels.max())

    def residuals(self, predicted: Array, slack: float = 0.0) -> Array:
        residuals = (predicted - self.levels) / np.hypot(self.sigmas, slack * self.levels)
        return np.where(self.weak & (residuals < 0) | self.saturated & (residuals > 0), 0.0, residuals)


def _loss(residuals: Array) -> tuple[Array, Array]:
    """Student's t, plus the chance that a lamp is blocked: too dim is far likelier than too bright."""
    costs, weights = student_t(residuals, _DEGREES_OF_FREEDOM)
    clear = np.exp(-costs)
    total = clear + _BLOCKED_LIKELIHOOD * (residuals > 0)
    return -np.log(total), clear / total * weights


class LightLocator:
    """Solves for the photodiode's x, y, z and two slopes. A slight tilt skews every lamp at once."""

    def __init__(self, site: Site, robot: Robot) -> None:
        self._unknowns = 3 if robot.height is None else 2
        if len(site.luminaires) <= self._unknowns:
            raise InputError(
                f"needs {self._unknowns + 1} luminaires or more, and the site has {len(site.luminaires)}"
            )
        require_calibrated(site.luminaires)
        self._site, self._photodiode = site, robot.photodiode
        self._height = None if robot.height is None else robot.height + robot.photodiode.position[2]
        if self._height is not None and all(
            lamp.position[2] <= self._height for lamp in site.luminaires.values()
        ):
            raise InputError(
                f"no luminaire is above the photodiode, which the robot file puts at {self._height:g} m"
            )
        # The heading is unknown, so a slanted mounting is one more tilt in an unknown direction.
        slant = math.hypot(*robot.photodiode.normal[:2]) / math.sqrt(2)
        tilt = math.hypot(_WHEELED_TILT if robot.platform == "wheeled" else _CARRIED_TILT, slant)
        height = _UNKNOWN_SIGMA if self._height is None else _KNOWN_HEIGHT_SIGMA
        self._prior = np.array([_UNKNOWN_SIGMA, _UNKNOWN_SIGMA, height, tilt, tilt]) ** -2.0
        self._grid = lru_cache(maxsize=16)(self._grid_under)
        self._grid_levels = lru_cache(maxsize=256)(self._levels_on_grid)

    def __call__(self, stamp: float, readings: Sequence[Light]) -> Estimate | None:
        """The position of the body origin, or None if too few lamps are in view."""
        readings = list({reading.luminaire: reading for reading in readings}.values())
        if len(readings) <= self._unknowns:
            return None
        epoch = _Epoch(readings, self._site, self._photodiode.floor)
        if np.count_nonzero(~epoch.weak) < self._unknowns:
            return None
        starts = self._starts(epoch)
        states, (costs, _, information) = gauss_newton(
            partial(self._linearise, epoch, starts), starts, _MAX_ITERATIONS, _TOLERANCE, _MAX_STEP
        )
        best = int(np.argmin(costs))
        # Other minima widen the covariance by as much as they are likely.
        shares = np.exp(costs[best] - costs)
        offsets = states[:, :3] - states[best, :3]
        moments = np.linalg.inv(information)[:, :3, :3] + offsets[:, :, None] * offsets[:, None, :]
        covariance = np.average(moments, axis=0, weights=shares)
        x, y, z = self._photodiode.position
        shared = max(model_error(self._site.luminaires[name]).position for name in epoch.names)
        covariance += np.diag([1.0, 1.0, 0.0]) * (x * x + y * y) / 2
        covariance += np.diag([1.0, 1.0, self._height is None]) * shared**2
        return Estimate.of_position(stamp, states[best, :3] - z * _UP, (covariance + covariance.T) / 2)

    def _grid_under(self, name: str) -> Array:
        x, y, z = self._site.luminaires[name].position
        drops = _GRID_DROPS if self._height is None else np.array([z - self._height])
        along_x, along_y, drop = np.meshgrid(_GRID_SLOPES, _GRID_SLOPES, drops, indexing="ij")
        return np.stack([x + along_x * drop, y + along_y * drop, z - drop], axis=-1)

    def _levels_on_grid(self, centre: str, name: str) -> Array:
        return predicted_rss(self._site.luminaires[name], self._photodiode, self._grid(centre), _UP)

    def _starts(self, epoch: _Epoch) -> Array:
        centre = epoch.names[int(np.argmax(np.where(epoch.weak, -np.inf, epoch.levels)))]
        predicted = np.stack([self._grid_levels(centre, name) for name in epoch.names], axis=-1)
        costs = _loss(epoch.residuals(predicted, _GRID_RELATIVE_ERROR))[0].sum(axis=-1)
        minima = costs == ndimage.minimum_filter(costs, size=3)
        positions = self._grid(centre)[minima][np.argsort(costs[minima])[:_STARTS]]
        return np.column_stack([positions, np.zeros((len(positions), 2))])

    def _linearise(self, epoch: _Epoch, starts: Array, states: Array) -> NormalEquations:
        """The normal equations, by forward differences. Each state's prior is centred on its start."""
        probes = states[:, None] + np.vstack([np.zeros(5), _DIFFERENCE * np.eye(5)])
        normals = np.concatenate([probes[..., 3:], np.ones_like(probes[..., :1])], axis=-1)
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        lamps = [self._site.luminaires[name] for name in epoch.names]
        predicted = [predicted_rss(lamp, self._photodiode, probes[..., :3], normals) for lamp in lamps]
        residuals = epoch.residuals(np.stack(predicted, axis=-1))
        jacobians = (residuals[:, 1:] - residuals[:, :1]) / _DIFFERENCE
        equations = normal_equations(residuals[:, 0], jacobians.swapaxes(1, 2), _loss)
        return equations.with_prior(states - starts, self._prior)
