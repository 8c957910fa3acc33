"""One position from the bearings of several anchors, with no memory."""

import math
from collections.abc import Sequence

import numpy as np

from indoor_loc.core.least_squares import NormalEquations, cauchy, normal_equations
from indoor_loc.core.rotations import wrapped
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.snapshot.layout import KNOWN_HEIGHT_VARIANCE
from indoor_loc.measurements import Bearing
from indoor_loc.models.angles.geometry import Sights
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

SIGMAS = np.radians((12.0, 30.0))[:, None]
"""Standard deviations of one azimuth and one elevation indoors, where floor and ceiling reflect."""
TAIL = 3.0
"""Degrees of freedom of their Student's t distribution."""
COVARIANCE_INFLATION = 1.5
STEPS = 5
"""Plain reweighted steps. On real bearings, `gauss_newton` takes 2.4 times as long to converge."""
SWEEP, MAX_AGE = 0.095, 1.0
"""Seconds: the least between fixes, and the most that a bearing may wait for another."""
WIDEST_SIGMA = 30.0
"""Metres. Lines that cross less sharply give no fix."""
USUAL_HEIGHT, HEIGHT_SIGMA = 1.0, 3.0


class BearingSolver:
    """Anchors report on their own clocks, so a fix takes the newest unused bearing of each."""

    def __init__(self, site: Site, robot: Robot) -> None:
        if len(site.anchors) < 2:
            raise InputError(f"bearings need 2 anchors or more, and the site has {len(site.anchors)}")
        self._site, self._robot = site, robot
        self._recent: dict[str, Bearing] = {}
        self._last_fix = -math.inf

    def __call__(self, stamp: float, readings: Sequence[Bearing]) -> Estimate | None:
        self._recent |= {reading.anchor: reading for reading in readings}
        if stamp - self._last_fix < SWEEP:
            return None
        sweep = [bearing for bearing in self._recent.values() if stamp - bearing.stamp <= MAX_AGE]
        if len(sweep) < 2:
            return None
        self._recent, self._last_fix = {}, stamp
        return intersect(self._site, self._robot, stamp, sweep)


def intersect(site: Site, robot: Robot, stamp: float, bearings: Sequence[Bearing]) -> Estimate | None:
    """None where the lines are parallel, or cross behind the anchors."""
    arms = np.array([robot.lever_arm(bearing.tag) or ORIGIN for bearing in bearings])
    lines = _Lines(site, bearings, arms[:, 2], robot.height)
    position = lines.best_crossing()
    for _ in range(STEPS):
        equations = lines.linearise(position)
        position = position + equations.step()
    covariance = COVARIANCE_INFLATION * np.linalg.inv(equations.information)
    ahead = np.abs(lines.errors(position)[0]) < math.pi / 2
    if ahead.sum() < 2 or not covariance[:2, :2].trace() < WIDEST_SIGMA**2:
        return None
    # With no heading, the body origin is somewhere on a circle round the tag.
    covariance[:2, :2] += np.eye(2) * (arms[:, :2] ** 2).sum(1).max() / 2
    position[2] = position[2] if robot.height is None else robot.height
    return Estimate.of_position(stamp, position, (covariance + covariance.T) / 2)


class _Lines:
    def __init__(self, site: Site, bearings: Sequence[Bearing], raised: Array, height: float | None) -> None:
        self._sights = Sights([site.anchors[bearing.anchor] for bearing in bearings])
        self._sights.origins[:, 2] -= raised
        self._angles = np.array([(bearing.azimuth, bearing.elevation or 0.0) for bearing in bearings]).T
        self._weights = (
            np.array([(True, bearing.elevation is not None) for bearing in bearings]).T / SIGMAS**2
        )
        # A weak prior at the anchors' middle keeps the equations solvable.
        self._middle = np.append(
            self._sights.origins[:, :2].mean(0), USUAL_HEIGHT if height is None else height
        )
        self._prior = np.array(
            (1e-6, 1e-6, HEIGHT_SIGMA**-2 if height is None else 1 / KNOWN_HEIGHT_VARIANCE)
        )

    def errors(self, positions: Array) -> Array:
        return wrapped(self._angles - self._sights.angles(positions[..., None, :])[0])

    def best_crossing(self) -> Array:
        """Each angle puts the tag on a plane. The planes meet best with one anchor, or none, left out."""
        count = self._angles.shape[1]
        normals = self._sights.gradients(self._angles, np.ones((2, count)))
        each = np.einsum("kn,kni,knj->nij", self._weights, normals, normals)
        subsets = 1 - np.eye(count + 1, count) if count > 2 else np.ones((1, count))
        information = np.einsum("sn,nij->sij", subsets, each) + np.diag(self._prior)
        weighted_sum = np.einsum("sn,nij,nj->si", subsets, each, self._sights.origins - self._middle)
        crossings = self._middle + np.linalg.solve(information, weighted_sum[..., None])[..., 0]
        costs = _loss(self.errors(crossings) * np.sqrt(self._weights))[0].sum((1, 2))
        return np.asarray(crossings[costs.argmin()])

    def linearise(self, position: Array) -> NormalEquations:
        angles, spans = self._sights.angles(position)
        scales = np.sqrt(self._weights)
        residuals = -wrapped(self._angles - angles) * scales
        jacobian = self._sights.gradients(angles, spans) * scales[..., None]
        equations = normal_equations(residuals.ravel(), jacobian.reshape(-1, 3), _loss)
        return equations.with_prior(position - self._middle, self._prior)


def _loss(residuals: Array) -> tuple[Array, Array]:
    return cauchy(residuals, TAIL)
