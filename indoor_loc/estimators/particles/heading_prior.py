"""A map-based angular motion model: people walk where there is room ahead.

The likelihood of a step's direction is the room that way, over the room in the directions that the walker
might have taken. So a corridor does not lose to a hall for having walls, and a turn is likelier at a wall.
After Kaiser, Khider and Robertson (2011), with rays in place of their diffusion.
"""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.cloud import Cloud, points
from indoor_loc.models.floor_plan import FloorPlan

DECISION_DISTANCE = 1.0
"""Metres of walking that count as one choice of direction."""
KEEPS_COURSE = 0.7
"""The probability of going on as before, where there is room in all directions."""
NO_ROOM = 0.1
"""How likely a direction is that a wall closes at once, against an open one."""


def heading_log_likelihood(plan: FloorPlan, cloud: Cloud, course: complex, move: complex) -> Array:
    """`course` is the mean direction of the steps before `move`, both as reckoned."""
    clear = plan.room_around(points(cloud.places))
    # Cubed, since a way that is clear for half of the look-ahead leads nowhere either.
    room = NO_ROOM + (1 - NO_ROOM) * (clear * clear * clear)
    rows = np.arange(len(cloud))
    taken, straight_on = (room[rows, plan.sectors(cloud.offsets + np.angle(way))] for way in (move, course))
    keeps = KEEPS_COURSE * abs(course)
    log_odds: Array = np.log(taken / (keeps * straight_on + (1 - keeps) * room.mean(1)))
    return min(abs(move) / DECISION_DISTANCE, 1.0) * log_odds
