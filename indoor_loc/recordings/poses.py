"""poses.csv and trajectory.tum."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice
from pathlib import Path

from indoor_loc.estimate import Estimate
from indoor_loc.recordings.output import atomic_write, csv_safe

_HEADER = "t,x,y,z,qx,qy,qz,qw,var_x,cov_xy,var_y,var_z,var_yaw"
_POSE, _COVARIANCE = "%r" + " %.6f" * 3 + " %.9f" * 4, ",%.9g" * 5


def written(
    estimates: Iterable[Estimate], csv_path: Path, tum_path: Path, floor_label: Callable[[int], str] = str
) -> Iterator[Estimate]:
    """Pass estimates on while writing them. The files appear once the last has passed."""
    floor_cell = cache(lambda floor: "" if floor is None else _cell(floor_label(floor)))
    with atomic_write(csv_path) as table, atomic_write(tum_path) as trajectory:
        rest = iter(estimates)
        first = list(islice(rest, 1))
        has_floors = any(estimate.floor is not None for estimate in first)
        table.write(_HEADER + ",floor" * has_floors + "\n")
        for estimate in chain(first, rest):
            pose = _POSE % (float(estimate.stamp), *estimate.position.tolist(), *estimate.orientation)
            c = estimate.covariance.item
            covariance = _COVARIANCE % (c(0, 0), c(0, 1), c(1, 1), c(2, 2), c(5, 5))
            floor = f",{floor_cell(estimate.floor)}" if has_floors else ""
            table.write(f"{pose.replace(' ', ',')}{covariance}{floor}\n")
            trajectory.write(pose + "\n")
            yield estimate


def _cell(label: str) -> str:
    """Text that a spreadsheet will not run, quoted if need be. A basement's number keeps its bare sign."""
    text = label if re.fullmatch(r"-\d+", label) else csv_safe(label)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text
