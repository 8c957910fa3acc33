"""A receiver that is set down on each point of a grid in turn, as in a survey."""

from dataclasses import dataclass

import numpy as np

from indoor_loc.simulation.motion import Motion, ease, knots


@dataclass(frozen=True)
class Grid:
    """Row by row, to and fro, facing along x. It stays on the last point."""

    corner: tuple[float, float]
    pitch: float
    columns: int
    rows: int
    period: float = 2.0
    """Seconds for each point: at rest for the first half, then moving on."""

    @property
    def duration(self) -> float:
        return self.columns * self.rows * self.period

    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        row, step = np.divmod(np.arange(self.columns * self.rows), self.columns)
        column = np.where(row % 2, self.columns - 1 - step, step)
        stamps = knots(duration)
        point, within = np.divmod(stamps / self.period, 1.0)
        progress = point + ease(2 * within - 1)
        x, y = (np.interp(progress, np.arange(len(row)), self.pitch * index) for index in (column, row))
        positions = np.column_stack([x + self.corner[0], y + self.corner[1], np.full_like(x, height)])
        return Motion(stamps, positions, np.zeros_like(positions))
