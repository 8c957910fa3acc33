"""A floor plan at the size of a picture."""

import numpy as np

from indoor_loc.models.floor_plan import WALL, FloorPlan, Mask


def walls_in_blocks(plan: FloorPlan, side: int) -> Mask:
    """Whether each square of cells holds any wall, so that thin walls do not vanish."""
    walls: Mask = plan.cells == WALL
    for axis in range(2):
        walls = np.logical_or.reduceat(walls, np.arange(0, walls.shape[axis], side), axis)
    return walls
