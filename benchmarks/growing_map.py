"""Walks without truth in the mall: `python -m benchmarks.growing_map DOWNLOADS [--quarters N...]`.

Every fourth survey keeps its truth. The rest are left out, or given as walks. Exits with status 1 if the
walks recover less than half of the RMSE that is lost against all the surveys.
"""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.real_data import product
from benchmarks.real_data.converters import mall
from benchmarks.real_data.data_set import Runs
from benchmarks.real_data.download import downloads_parser, exit_with
from benchmarks.real_data.scoring import Figures, pooled
from benchmarks.tables import Check, Table
from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.evaluation.track import Track
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.site_file import read_site
from indoor_loc.replay import replay
from indoor_loc.site import Site

LEAST_RECOVERED = 0.5
HEADER = ["Quarter", "Alone (m)", "With walks (m)", "Recovered", "In 95 % ellipse", "Walks used", "CPU (s)"]


def figures(site: Site, runs: Runs) -> Figures:
    return pooled(
        (Track.of(replay(create_estimator(site, walk.robot), walk.readings())), walk)
        for walk in runs.scored.values()
    )


def row(quarter: int, runs: Runs, plan: Path | None, best: float) -> list[str | Check]:
    recordings = [replace(survey, site=Site(map=plan)) for survey in runs.surveys]
    surveys = recordings[quarter::4]
    walks = {f"walk {n}": replace(one, truth=None) for n, one in enumerate(recordings) if n % 4 != quarter}
    alone = figures(calibrate(surveys).site, runs).rmse
    began = time.process_time()
    fitted = calibrate(surveys, walks=walks)
    spent, grown = time.process_time() - began, figures(fitted.site, runs)
    recovered = (alone - grown.rmse) / (alone - best)
    used = sum(line.lstrip().partition(":")[0] in walks for line in fitted.summary)
    return [
        str(quarter),
        f"{alone:.2f}",
        f"{grown.rmse:.2f}",
        Check(f"{100 * recovered:.0f} %", recovered >= LEAST_RECOVERED),
        f"{100 * grown.coverage:.0f} %",
        f"{used} of {len(walks)}",
        f"{spent:.0f}",
    ]


def main(argv: Sequence[str] | None = None) -> int:
    parser = downloads_parser("growing_map", __doc__)
    parser.add_argument("--quarters", nargs="+", type=int, choices=range(4), default=range(4))
    arguments = parser.parse_args(argv)
    runs = mall.DATA_SET.load(arguments.downloads)
    with tempfile.TemporaryDirectory() as work:
        site = read_site(product.calibrate(runs, Path(work)))
        best = figures(site, runs).rmse
        rows = [row(quarter, runs, site.map, best) for quarter in arguments.quarters]
    table = Table(f"RMSE of the default method. With all the surveys it is {best:.2f} m.", HEADER, rows)
    print(table.markdown())
    return 0 if all(table.verdicts()) else 1


if __name__ == "__main__":
    exit_with(main)
