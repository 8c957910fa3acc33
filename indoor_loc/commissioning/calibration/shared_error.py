"""Measures the error that lamps have in common, by locating the survey's own points."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from indoor_loc.commissioning.calibration.lamps import LampFit
from indoor_loc.estimators.snapshot.light import LightLocator
from indoor_loc.measurements import Light
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

_CHI2_95 = 5.991
_MIN_FIXES, _MAX_FIXES = 10, 200
_SIGMAS = np.r_[0.0, np.geomspace(1e-3, 0.5, 80)]


def with_shared_error(fits: Mapping[str, LampFit], robot: Robot) -> dict[str, LampFit]:
    """Sets `error.position` to the least that puts 95 % of held-out fixes in their 95 % ellipses."""
    if len(fits) < (4 if robot.height is None else 3):
        return dict(fits)
    site = Site(luminaires={name: fit.lamp for name, fit in fits.items()})
    photodiode = replace(robot.photodiode, position=ORIGIN)
    epochs = list(_held_out_epochs(fits, robot).items())
    errors, covariances = [], []
    for place, readings in epochs[:: len(epochs) // _MAX_FIXES + 1]:
        height = None if robot.height is None else place[2]
        if fix := LightLocator(site, replace(robot, height=height, photodiode=photodiode))(0.0, readings):
            errors.append(fix.position[:2] - place[:2])
            covariances.append(fix.covariance[:2, :2])
    if len(errors) < _MIN_FIXES:
        return dict(fits)
    for sigma in _SIGMAS.tolist():
        information = np.linalg.inv(np.array(covariances) + sigma**2 * np.eye(2))
        if np.mean(np.einsum("ni,nij,nj->n", errors, information, errors) <= _CHI2_95) >= 0.95:
            break
    return {
        name: replace(
            fit, lamp=replace(fit.lamp, error=fit.lamp.error and replace(fit.lamp.error, position=sigma))
        )
        for name, fit in fits.items()
    }


def _held_out_epochs(fits: Mapping[str, LampFit], robot: Robot) -> dict[tuple[float, ...], list[Light]]:
    """By place: readings that miss the final model by as much as the real ones missed the held-out fits."""
    epochs = defaultdict(list)
    for name, fit in fits.items():
        if fit.held_out is None:
            continue
        samples = fit.samples
        modelled = predicted_rss(fit.lamp, robot.photodiode, samples.positions, samples.normals)
        levels = np.where(samples.weak, samples.levels, modelled + samples.levels - fit.held_out)
        for place, level, weak in zip(samples.positions.tolist(), levels, samples.weak, strict=True):
            epochs[tuple(place)].append(Light(0.0, name, level, weak=weak))
    return epochs
