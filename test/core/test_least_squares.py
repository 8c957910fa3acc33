"""The losses and solvers, against scipy."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

from indoor_loc.core.least_squares import (
    cauchy,
    gauss_newton,
    gaussian,
    levenberg_marquardt,
    normal_equations,
    student_t,
)

ANCHORS = np.array([(0, 0), (8, 0), (8, 6), (0, 6), (4, -1), (4, 7)], float)
TAG, SIGMA = np.array([2.0, 3.5]), 0.1
CAUCHY = partial(cauchy, squared_width=4.0)
SOLVERS = [levenberg_marquardt, gauss_newton]


def ranging(anchors, distances, loss=gaussian):
    def linearise(positions):
        offsets = positions[:, None] - anchors
        lengths = np.linalg.norm(offsets, axis=-1)
        return normal_equations((lengths - distances) / SIGMA, offsets / lengths[..., None] / SIGMA, loss)

    return linearise


def ranges_with_an_outlier():
    errors = np.random.default_rng(1).normal(0, SIGMA, len(ANCHORS)) + 3.0 * np.eye(len(ANCHORS))[1]
    return np.linalg.norm(ANCHORS - TAG, axis=1) + errors


@pytest.mark.parametrize("loss", [gaussian, CAUCHY, partial(student_t, degrees_of_freedom=4.0)])
def test_a_weight_is_the_slope_of_the_cost_over_the_residual(loss):
    residuals = np.linspace(-9, 9, 12)
    slopes = (loss(residuals + 1e-6)[0] - loss(residuals - 1e-6)[0]) / 2e-6
    assert loss(residuals)[1] == pytest.approx(slopes / residuals, rel=1e-6)


def test_the_student_t_cost_is_its_negative_log_likelihood():
    residuals = np.linspace(-9, 9, 12)
    expected = stats.t.logpdf(0, 4) - stats.t.logpdf(residuals, 4)
    assert student_t(residuals, 4.0)[0] == pytest.approx(expected)


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize(("loss", "name"), [(gaussian, "linear"), (CAUCHY, "cauchy")])
def test_the_minimum_is_scipys(solve, loss, name):
    distances, starts = ranges_with_an_outlier(), np.array([(3.0, 3.0), (1.0, 4.0)])
    states, equations = solve(ranging(ANCHORS, distances, loss), starts, 100, 1e-8)
    expected = optimize.least_squares(
        lambda position: (np.linalg.norm(ANCHORS - position, axis=1) - distances) / SIGMA,
        starts[0],
        loss=name,
        f_scale=2.0,
        ftol=1e-14,
    )
    assert states == pytest.approx(np.tile(expected.x, (2, 1)), abs=1e-5)
    assert equations.cost == pytest.approx(expected.cost)
    assert (np.linalg.norm(states[0] - TAG) < 0.15) == (name == "cauchy")
    assert starts.tolist() == [[3.0, 3.0], [1.0, 4.0]]


@pytest.mark.parametrize("solve", SOLVERS)
def test_each_start_finds_its_own_minimum(solve):
    linearise = ranging(ANCHORS[:2], np.linalg.norm(ANCHORS[:2] - TAG, axis=1))
    states, _ = solve(linearise, np.array([(3.0, 2.0), (3.0, -2.0)]), 50, 1e-8)
    assert states == pytest.approx(np.array([TAG, TAG * (1, -1)]), abs=1e-6)


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_step_that_overshoots_is_shortened(solve):
    """Newton's method diverges on the arc tangent from beyond 1.39."""

    def linearise(states):
        return normal_equations(np.arctan(states), 1 / (1 + states[..., None] ** 2))

    assert solve(linearise, np.array([[5.0]]), 50, 1e-9)[0] == pytest.approx(0, abs=1e-6)


def test_levenberg_marquardt_survives_singular_geometry():
    states, _ = levenberg_marquardt(ranging(ANCHORS[:1], np.array([5.0])), np.array([(1.0, 0.0)]), 50, 1e-8)
    assert states[0] == pytest.approx((5.0, 0.0))


def test_no_step_is_longer_than_the_longest():
    start = np.array([(6.0, 1.0)])
    states, _ = gauss_newton(ranging(ANCHORS, ranges_with_an_outlier()), start, 1, 1e-8, longest_step=0.3)
    assert np.linalg.norm(states - start) == pytest.approx(0.3)


def test_a_prior_counts_as_one_more_reading_of_each_unknown():
    random = np.random.default_rng(2)
    residuals, jacobian = random.normal(size=5), random.normal(size=(5, 2))
    deviations, sigmas = np.array([0.3, -2.0]), np.array([0.5, 4.0])
    ours = normal_equations(residuals, jacobian).with_prior(deviations, sigmas**-2)
    stacked = np.append(residuals, deviations / sigmas), np.vstack([jacobian, np.diag(1 / sigmas)])
    for part, expected in zip(ours, normal_equations(*stacked), strict=True):
        assert part == pytest.approx(expected)
