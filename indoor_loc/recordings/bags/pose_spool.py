"""Poses that wait on disk for the bag, which is written once the replay has ended."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from indoor_loc.estimate import Estimate
from indoor_loc.recordings.sorting import Spool

IN_MEMORY = 256


class PoseSpool(Spool[Estimate]):
    """It keeps what a bag holds of each, so not the twist."""

    def __init__(self) -> None:
        super().__init__(key=None, run=IN_MEMORY)

    def keeping(self, estimates: Iterable[Estimate]) -> Iterator[Estimate]:
        for estimate in estimates:
            self.append(estimate)
            yield estimate

    def _encode(self, item: Estimate) -> Any:
        return item.stamp, item.position.tolist(), item.orientation, item.covariance.tolist(), item.floor

    def _decode(self, stored: Any) -> Estimate:
        stamp, position, orientation, covariance, floor = stored
        return Estimate(stamp, np.array(position), tuple(orientation), np.array(covariance), floor=floor)
