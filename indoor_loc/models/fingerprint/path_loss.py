"""Log-distance path loss with a loss for each wall, for transmitters whose positions are known."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import Fingerprints, Integers, Levels
from indoor_loc.models.fingerprint.grid import GridMatcher

WallCounter = Callable[[Array, Array], Array]
"""How many walls lie between a transmitter's x and y and each of N places."""

_FREE_SPACE_EXPONENT = 2.0
_PLASTERBOARD = 3.0
"""dB, as Giaconi (2013) measured at 2.4 GHz. Both hold until the survey says otherwise."""
_OFFSET_SIGMA = 4.0
"""dB by which another receiver may read high or low."""
_MOST_POINTS = 5000
_MOST_SCANS = 2000


@dataclass(frozen=True)
class PathLoss(GridMatcher):
    columns: Integers
    """Those of a scan that belong to the known transmitters."""
    expected: Array
    """dBm: a row per known transmitter and a column per point of the grid."""
    sigma: float
    exponent: float
    wall_loss: float

    @classmethod
    def fit(cls, survey: Fingerprints, sources: Array, walls: WallCounter | None) -> "PathLoss":
        """`sources` has x, y and height above the receiver for each transmitter, or NaN. For one floor."""
        survey = survey[np.arange(0, len(survey), 1 + len(survey) // _MOST_SCANS)]
        columns = np.flatnonzero(np.isfinite(sources[:, 0]) & np.isfinite(survey.levels).any(axis=0))
        sources, levels = sources[columns], survey.levels[:, columns].T.astype(float)
        terms, heard = _terms(sources, survey.positions, walls), np.isfinite(levels)

        # Each transmitter has a power of its own, which drops out once its means are taken away.
        mean_terms = np.array([own[rows].mean(axis=0) for own, rows in zip(terms, heard, strict=True)])
        mean_terms, mean_levels = mean_terms.reshape(-1, 2), np.nansum(levels, axis=1) / heard.sum(axis=1)
        design, wanted = (terms - mean_terms[:, None])[heard], (levels - mean_levels[:, None])[heard]
        prior, stiffness = np.array([_FREE_SPACE_EXPONENT, _PLASTERBOARD * bool(walls)]), np.diag([25.0, 4.0])
        losses = np.linalg.solve(design.T @ design + stiffness, design.T @ wanted + stiffness @ prior).clip(0)
        sigma = float(np.sqrt((np.sum((wanted - design @ losses) ** 2) + 25) / (len(wanted) + 1)))

        # The model holds wherever the transmitters are, also beyond the survey.
        corners = np.vstack([survey.positions, sources[:, :2]])
        low, high = corners.min(axis=0), corners.max(axis=0)
        step = max(float(np.sqrt(np.prod(high - low + 1) / _MOST_POINTS)), float(np.max(high - low)) / 500)
        places = np.mgrid[low[0] : high[0] + step : step, low[1] : high[1] + step : step].reshape(2, -1).T
        floors, blank = np.full(len(places), survey.floors[0]), np.empty(0)
        model = cls(places, floors, step, step, 1.0, columns, blank, sigma, *losses.tolist())
        away = _terms(sources, model.grid.points, walls) - mean_terms[:, None]
        return replace(model, expected=mean_levels[:, None] + away @ losses)

    def scores(self, levels: Levels) -> Array:
        """Gaussian, over the transmitters heard, with an offset that they all share."""
        own = levels[:, self.columns].astype(float)
        heard, own = np.isfinite(own).astype(float), np.nan_to_num(own)
        sums = own.sum(axis=1, keepdims=True) - heard @ self.expected
        squares = np.sum(own**2, axis=1, keepdims=True) - 2 * own @ self.expected + heard @ self.expected**2
        explained = sums**2 / (heard.sum(axis=1, keepdims=True) + (self.sigma / _OFFSET_SIGMA) ** 2)
        scores: Array = (explained - squares) / (2 * self.sigma**2)
        return scores


def _terms(sources: Array, places: Array, walls: WallCounter | None) -> Array:
    """For each transmitter and place, the dB gained for each unit of the exponent and of the wall loss."""
    terms = np.zeros((len(sources), len(places), 2))
    for own, source in zip(terms, sources, strict=True):
        squares = np.sum((places - source[:2]) ** 2, axis=1) + source[2] ** 2
        own[:, 0] = -5 * np.log10(np.maximum(squares, 0.25))
        if walls:
            own[:, 1] = -walls(source[:2], places)
    return terms
