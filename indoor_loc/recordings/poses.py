"""poses.csv and trajectory.tum."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from indoor_loc.estimate import Estimate
from indoor_loc.recordings.output import atomic_write

_HEADER = "t,x,y,z,qx,qy,qz,qw,var_x,cov_xy,var_y,var_z,var_yaw"


def written(estimates: Iterable[Estimate], csv_path: Path, tum_path: Path) -> Iterator[Estimate]:
    """Pass estimates on while writing them. The files appear once the last has passed."""
    with atomic_write(csv_path) as table, atomic_write(tum_path) as trajectory:
        rest = iter(estimates)
        first = list(islice(rest, 1))
        has_floors = any(estimate.floor is not None for estimate in first)
        table.write(_HEADER + ",floor" * has_floors + "\n")
        for estimate in chain(first, rest):
            pose = [
                repr(float(estimate.stamp)),
                *(f"{value:.6f}" for value in estimate.position.tolist()),
                *(f"{value:.9f}" for value in estimate.orientation),
            ]
            c = estimate.covariance
            spread = [f"{value:.9g}" for value in (c[0, 0], c[0, 1], c[1, 1], c[2, 2], c[5, 5])]
            floor = ["" if estimate.floor is None else str(estimate.floor)] * has_floors
            table.write(",".join(pose + spread + floor) + "\n")
            trajectory.write(" ".join(pose) + "\n")
            yield estimate
