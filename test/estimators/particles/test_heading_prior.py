import math

import numpy as np
import pytest

from indoor_loc.estimators.particles.cloud import Cloud
from indoor_loc.estimators.particles.heading_prior import heading_log_likelihood
from indoor_loc.models.floor_plan import SECTORS, WALL, FloorPlan

HALL, CORRIDOR, DEAD_END = 10 + 12j, 10 + 1j, 29 + 12j


def likelihoods(places, course, move, yaw=0.0):
    """A hall of 30 x 20 m with a corridor along one side. The plan and the particles are turned by `yaw`."""
    cells = np.pad(np.zeros((198, 298), np.int8), 1, constant_values=WALL)
    cells[20] = WALL
    ones = np.ones(len(places))
    cloud = Cloud(np.array(places) * np.exp(1j * yaw), *[ones] * 4, yaw * ones, ones, ones)
    return np.exp(heading_log_likelihood(FloorPlan(cells, 0.1, (0.0, 0.0, yaw)), cloud, course, move))


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_a_turn_is_likelier_at_a_wall_and_going_straight_in_a_corridor(yaw):
    in_hall, at_wall = likelihoods([HALL, DEAD_END], 1, 1j, yaw)
    assert in_hall == pytest.approx(1)
    assert at_wall > 2
    assert likelihoods([CORRIDOR], 1, 1, yaw) > 1.2
    assert likelihoods([CORRIDOR], 1, 1j, yaw) < 0.3


def test_no_place_is_favoured_over_all_directions():
    ways = np.exp(1j * math.tau * np.arange(SECTORS) / SECTORS)
    mean = np.mean([likelihoods([HALL, CORRIDOR, DEAD_END], 0j, way) for way in ways], axis=0)
    assert mean == pytest.approx([1, 1, 1])
