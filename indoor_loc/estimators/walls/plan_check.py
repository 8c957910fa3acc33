"""Whether the plan fits the readings: a CUSUM test of the log-weight that the track loses to its walls."""

import math
from typing import NamedTuple

from indoor_loc.estimate import Array

ALLOWANCE = 0.08
"""Log-weight per metre that a right plan may cost."""
THRESHOLD = 8.0


class PlanCheck(NamedTuple):
    statistic: float = 0.0
    failed_at: tuple[float, float] | None = None
    """Where the plan last cost much, from when the statistic passes the threshold until it is zero again."""

    def after(self, loss: float, metres: float, place: Array) -> "PlanCheck":
        statistic = min(max(self.statistic + loss - ALLOWANCE * metres, 0.0), 2 * THRESHOLD)
        if statistic > THRESHOLD and (loss > 1 or not self.failed_at):
            return PlanCheck(statistic, (place.item(0), place.item(1)))
        return PlanCheck(statistic, self.failed_at if statistic else None)

    @property
    def log_odds(self) -> float:
        """That the plan is wrong."""
        return math.inf if self.failed_at else self.statistic - THRESHOLD

    def notices(self) -> tuple[str, ...]:
        if not self.failed_at:
            return ()
        x, y = self.failed_at
        return (
            f"The readings put the track through walls, last near ({x:.1f}, {y:.1f}), so the floor plan is "
            "ignored. Check its origin and resolution, and erase what has been moved",
        )
