"""The linearised effect of one step, which the motion models fill in."""

import numpy as np

from indoor_loc.estimators.tracker.state import CORE, MOTION

_IDENTITY = np.eye(MOTION, CORE)


class Transition:
    def __init__(self, duration: float) -> None:
        self.duration = duration
        self.jacobian = _IDENTITY.copy()
        self.noise = np.zeros(CORE)
        """Variance added to each entry of the core."""
        self.turn = 0.0
        """About the vertical, in radians."""
        self.turn_columns: tuple[int, ...] = ()
        """The errors of the sensor on which the turn and the turn rate depend."""
