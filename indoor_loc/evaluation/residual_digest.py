"""What the report keeps of the residuals. Its size does not grow with the length of the run."""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.evaluation.thinning import peaks

MAX_SAMPLES = 1000
MAX_PLOTTED = 40_000
MAX_SHOWN = 170_000
SHOWN_FOR = 1.0
"""Seconds for which the plan shows a reading."""


class ResidualDigest:
    """Takes the batches of `Residuals.along`, and keeps rows of the same form."""

    def __init__(self, moments: Array) -> None:
        self._moments, self._chance = moments, np.random.default_rng(0)
        self._lots: dict[int, Array] = {}
        self._most_at_once = MAX_SHOWN
        self.samples: dict[int, Array] = {}
        """For each source, residuals drawn evenly from the whole run."""
        self.plotted = np.empty((0, 4))
        """All rows, or else each source's least and greatest residual in each `period`."""
        self.period = 0.0
        self.shown = np.empty((0, 4))
        """The last of each source before each moment, whose number stands in place of the stamp."""

    def add(self, rows: Array) -> None:
        self._sample(rows)
        self._plot(rows)
        self._show(rows)

    def _sample(self, rows: Array) -> None:
        for source in np.unique(rows[:, 1]).astype(int).tolist():
            new = rows[rows[:, 1] == source, 2]
            values = np.append(self.samples.get(source, ()), new)
            lots = np.append(self._lots.get(source, ()), self._chance.random(len(new)))
            drawn = np.sort(np.argsort(lots)[:MAX_SAMPLES])
            self.samples[source], self._lots[source] = values[drawn], lots[drawn]

    def _plot(self, rows: Array) -> None:
        first, last = self._moments[[0, -1]].tolist()
        self.plotted = self._extremes(np.vstack((self.plotted, rows)))
        while len(self.plotted) > MAX_PLOTTED and self.period <= last - first:
            self.period = 2 * self.period or 1 / 64
            self.plotted = self._extremes(self.plotted)

    def _extremes(self, rows: Array) -> Array:
        if not self.period:
            return rows
        periods = np.floor((rows[:, 0] - self._moments[0]) / self.period)
        return rows[peaks(self._per_source(periods, rows), [rows[:, 2], -rows[:, 2]])]

    def _show(self, rows: Array) -> None:
        numbers = np.minimum(np.searchsorted(self._moments, rows[:, 0]), len(self._moments) - 1)
        ages = self._moments[numbers] - rows[:, 0]
        fresh = np.column_stack((numbers, rows[:, 1:]))[(ages >= 0) & (ages <= SHOWN_FOR)]
        if not len(fresh):
            return
        settled = int(np.searchsorted(self.shown[:, 0], fresh[:, 0].min()))
        recent = np.vstack((self.shown[settled:], fresh))
        recent = recent[peaks(self._per_source(recent[:, 0], recent), [np.arange(len(recent), dtype=float)])]
        shown = np.vstack((self.shown[:settled], recent[np.lexsort((recent[:, 3], recent[:, 0]))]))
        # Where they are too many, the furthest sources of each moment go.
        ranks = np.arange(len(shown)) - np.searchsorted(shown[:, 0], shown[:, 0])
        if len(shown) > MAX_SHOWN:
            self._most_at_once = min(self._most_at_once, int(np.partition(ranks, MAX_SHOWN)[MAX_SHOWN]))
        self.shown = shown[ranks < self._most_at_once]

    def _per_source(self, groups: Array, rows: Array) -> Array:
        return np.asarray(groups * (max(self.samples, default=0) + 1) + rows[:, 1])
