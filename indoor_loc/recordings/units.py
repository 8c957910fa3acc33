"""Tells from the size of a table's values that they are not in SI units."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array


@dataclass(frozen=True)
class UnitCheck:
    """Suspects the wrong unit when the usual size of some columns falls between `low` and `high`."""

    columns: tuple[str, ...]
    likely_units: tuple[str, ...]
    low: float
    high: float = math.inf
    quantile: float = 0.5
    """Which size counts as usual. A robot may stand still, or go straight, most of the time."""
    is_certain: bool = True
    """Whether no real sensor gives such values, so that no result from them could make sense."""

    def suspects(self, values: Mapping[str, Array]) -> bool:
        with np.errstate(all="ignore"):
            sizes = np.hypot.reduce([np.abs(values[name]) for name in self.columns], axis=0)
        sizes = sizes[np.isfinite(sizes)]
        return bool(len(sizes) and self.low < np.quantile(sizes, self.quantile) < self.high)

    def __str__(self) -> str:
        return f"{', '.join(self.columns)} look like {' or '.join(self.likely_units)}"


def failed_checks(checks: Iterable[UnitCheck], values: Mapping[str, Array]) -> Iterator[UnitCheck]:
    """The first check that suspects each set of columns."""
    flagged = set()
    for check in checks:
        if check.columns not in flagged and check.suspects(values):
            flagged.add(check.columns)
            yield check
