import math

import numpy as np
import pytest

from indoor_loc.estimators.particles.wall_clearance import WallClearancePrior
from indoor_loc.models.floor_plan import WALL, FloorPlan

ALONG = np.arange(10.0, 90.0, 0.5)
SIDE, FAR_SIDE, MIDDLE = 50 + 1.2j, 50 + 10.8j, 50 + 6j


def hall():
    """100 x 12 m."""
    return FloorPlan(np.pad(np.zeros((118, 998), np.int8), 1, constant_values=WALL), 0.1)


def odds(lanes, metres=4.0):
    habit = WallClearancePrior(hall(), np.array([(x, y) for x in ALONG for y in lanes]))
    side, far_side, middle = habit.log_likelihood(np.array([SIDE, FAR_SIDE, MIDDLE]), metres)
    return side - middle, far_side - middle


def test_clearance_sees_a_thin_wall_on_a_turned_plan():
    cells = np.zeros((201, 403), np.int8)
    cells[:, 101] = WALL
    plan = FloorPlan(cells, 0.05, (10.0, 0.0, math.pi / 2))
    found = plan.clearance(np.array([(5.0, 5.07), (5.0, 8.07), (2.0, 1.07), (99.0, 8.07)]))
    assert found == pytest.approx([0, 3, 4, 3], abs=0.21)


def test_a_survey_along_one_wall_favours_both_walls():
    assert min(odds([1.2])) > 1


def test_a_survey_down_the_middle_favours_the_middle():
    assert max(odds([6.0])) < -1


def test_an_even_survey_favours_nothing():
    assert odds(np.arange(0.3, 12, 0.2)) == pytest.approx((0, 0), abs=0.25)


def test_standing_still_says_nothing():
    assert odds([1.2], metres=0.0) == (0, 0)


@pytest.mark.parametrize("cell", [0, WALL])
def test_a_plan_with_no_wall_or_no_floor_says_nothing(cell):
    habit = WallClearancePrior(
        FloorPlan(np.full((9, 9), cell, np.int8), 1.0), np.array([(1.0, 1.0), (4.0, 5.0)])
    )
    assert habit.log_likelihood(np.array([2 + 2j, 40 + 0j]), 4.0) == pytest.approx([0, 0], abs=1e-9)
