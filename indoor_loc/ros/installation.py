"""fusion_node's part in commissioning: where checks run, what they find, and saving the result."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimator, Status
from indoor_loc.methods import diagnosis_of
from indoor_loc.recordings.messages.odometry import OdometryReader
from indoor_loc.recordings.output import refuse_overwrite
from indoor_loc.recordings.site_file import radio_map_files, site_files, write_site
from indoor_loc.robot import Robot
from indoor_loc.ros.diagnostics import OK, WARN, Finding

SWITCH_INTERVAL = 0.0005
"""Seconds for which a check may keep the interpreter from a pose. Python's own default is 5 ms."""


class Installation:
    def __init__(self) -> None:
        sys.setswitchinterval(SWITCH_INTERVAL)
        self.executor = ThreadPoolExecutor(1, "checker")
        self.odometry = OdometryReader()

    def close(self) -> None:
        self.executor.shutdown(wait=False, cancel_futures=True)

    def findings(self, status: Status) -> Iterator[Finding]:
        found = [*filter(None, [self.odometry.finding]), *status.findings]
        values = {"parts": ", ".join(finding.part for finding in found)}
        values["anchors"] = ", ".join(name for finding in found for name in finding.anchors)
        message = " ".join(finding.message for finding in found)
        yield (
            Finding("installation", WARN, message, values)
            if found
            else Finding("installation", OK, "No mistake found")
        )


def save_site(estimator: Estimator, robot: Robot, path: Path, listed: Path) -> str:
    """Writes the site as it has been found, and says so. Raises InputError or OSError."""
    if (diagnosis := diagnosis_of(estimator)) is None:
        raise InputError("only the default methods find anchors")
    site = diagnosis.files(robot)[0]
    refuse_overwrite([path, *map(path.with_name, radio_map_files(site))], site_files(listed))
    write_site(site, path)
    missing = f". Not placed yet: {', '.join(site.unplaced)}" * bool(site.unplaced)
    return f"Wrote {len(site.anchors)} anchors to {path.resolve()}{missing}"
