"""Fewer rows for a plot, chosen so that no excursion is hidden."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array

Rows = NDArray[np.intp]


def peaks(groups: Array | Rows, series: Iterable[Array]) -> Rows:
    """In order, the rows at which any of the series has the largest value of its group. NaN is the least."""
    last = np.append(np.diff(np.sort(groups)) != 0, True)[: len(groups)]
    orders = (np.lexsort((np.nan_to_num(values, nan=-np.inf), groups)) for values in series)
    return np.asarray(np.unique(np.concatenate([order[last] for order in orders])))


def evenly(count: int, most: int) -> Rows:
    """At most so many rows, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
