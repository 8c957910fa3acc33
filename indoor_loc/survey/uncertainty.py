"""How well a survey knows what it found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.survey.adjustment import Linearised, Problem, Sparse, Z, column, with_measured_scatter
from indoor_loc.survey.frame import level
from indoor_loc.survey.placing import cells

MIN_ROUGHNESS = 0.4


def covariance_of(problem: Problem, unknowns: Array, causes: Sparse | None = None) -> Array:
    """Of all but the track. `causes` are further errors that ranges share, one a column."""
    linearised = Linearised(problem, unknowns)
    return linearised.covariance + (0.0 if causes is None else linearised.shared_covariance(causes))


def weighed(problem: Problem, unknowns: Array) -> Problem:
    """Weights for a tag's ranges, from how they miss.

    Long paths scatter more than short ones. And a path has much the same error wherever the tag is at much
    the same place, however often it returns.
    """
    problem, term = with_measured_scatter(problem, unknowns), problem.errors.multipath
    sizes = np.abs(problem.misses(unknowns) / problem.scatter).clip(max=3.0)
    lengths = problem.distances.clip(*np.percentile(problem.distances, (1, 99)))
    lengths -= lengths.mean()
    growth = max(float(lengths @ sizes / (lengths @ lengths * sizes.mean() + 1e-9)), 0.0)
    paths = cells(problem.ends.locate(unknowns)[0], 2 * term.distance) * len(problem.names) + problem.owners
    common = max(term.sigma / problem.scatter, 0.5) ** 2
    shares = 1 / (1 + common * np.bincount(paths)[paths])
    return replace(problem, roughness=(1 + growth * lengths).clip(MIN_ROUGHNESS), shares=shares)


def shape_sigmas(problem: Problem, unknowns: Array, covariance: Array, among: Sequence[int]) -> Array:
    """Each anchor's level error that no shift, turn or stretch of the whole layout would remove."""
    columns = column(np.array(among)[:, None], np.arange(Z)).ravel()
    places = level(problem.anchors(unknowns)[among])
    motions = np.array([np.ones(len(places)), np.full(len(places), 1j), places, 1j * places])
    basis = np.linalg.qr(motions.view(float).T)[0]
    rest = np.eye(len(columns)) - basis @ basis.T
    variances = (rest @ covariance[np.ix_(columns, columns)] @ rest).diagonal()
    sigmas: Array = np.sqrt(variances.reshape(-1, Z).sum(1).clip(0))
    return sigmas
