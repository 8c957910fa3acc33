"""Runs the campaign of faults, or one of its runs second by second. Exits with status 1 on a miss."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from tqdm import tqdm

from benchmarks.faults.faults import FAULTS
from benchmarks.faults.live import published
from benchmarks.faults.trial import Trial
from benchmarks.faults.verdict import MAX_CONFIDENTLY_WRONG, Verdict, errors_and_bounds
from benchmarks.tables import Check, Table
from indoor_loc.estimators.method import DEFAULT_RATE

COMBINED = "two at once"


def verdict_of(seed: int) -> Verdict:
    return Trial.drawn(seed).verdict()


def campaign(seeds: range, jobs: int) -> dict[int, Verdict]:
    with ProcessPoolExecutor(jobs) as pool:
        verdicts = (pool.map if jobs > 1 else map)(verdict_of, seeds)
        return dict(zip(seeds, tqdm(verdicts, total=len(seeds), disable=None, leave=False), strict=True))


def table(by_seed: Mapping[int, Verdict]) -> Table:
    groups, verdicts = defaultdict(list), list(by_seed.values())
    for seed, verdict in by_seed.items():
        (first, _), *others = Trial.drawn(seed).faults
        groups[COMBINED if others else first.name].append(verdict)
    names = [name for name in (*(fault.name for fault in FAULTS), COMBINED) if name in groups]
    rows = [[name, *_cells(groups[name]), f"{_wrong_share(groups[name]):.3%}"] for name in names]
    share = _wrong_share(verdicts)
    rows.append(["all", *_cells(verdicts), Check(f"{share:.3%}", share < MAX_CONFIDENTLY_WRONG)])
    header = [
        "Fault",
        "Runs",
        "Broken",
        "Not recovered in 5 s",
        "Recovery, 95th percentile",
        "Confidently wrong",
    ]
    return Table(f"Simulated: {sum(verdict.poses for verdict in verdicts):,} poses.", header, rows)


def _cells(verdicts: Sequence[Verdict]) -> list[str | Check]:
    broken, slow = sum(v.broken for v in verdicts), sum(v.slow for v in verdicts)
    recovery = sorted(v.recovery for v in verdicts)[int(0.95 * len(verdicts))]
    return [
        str(len(verdicts)),
        Check(str(broken), not broken),
        Check(str(slow), not slow),
        f"{recovery:.1f} s",
    ]


def _wrong_share(verdicts: Sequence[Verdict]) -> float:
    return sum(v.confidently_wrong for v in verdicts) / max(sum(v.poses for v in verdicts), 1)


def show(trial: Trial) -> None:
    run = trial.run()
    track = list(published(run))[:: round(DEFAULT_RATE)]
    errors, bounds = errors_and_bounds(run, track)
    rows = zip((entry.time for entry in track), np.linalg.norm(errors, axis=1), bounds, strict=True)
    header = ["Time (s)", "Error (m)", "Claimed bound (m)"]
    print(Table(str(trial), header, [[f"{value:.2f}" for value in row] for row in rows]).markdown())


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="one seed each (default: 1000)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (default: 1)")
    parser.add_argument("--seed", type=int, help="rerun this seed alone")
    options = parser.parse_args(argv)
    if min(options.runs, options.jobs) < 1 or min(options.first, options.seed or 0) < 0:
        parser.error("--runs and --jobs must be at least 1, and seeds at least 0")
    if options.seed is not None:
        show(Trial.drawn(options.seed))
        print(verdict := verdict_of(options.seed))
        return int(verdict.broken or verdict.slow)
    verdicts = campaign(range(options.first, options.first + options.runs), options.jobs)
    for seed, verdict in verdicts.items():
        if verdict.broken or verdict.slow:
            print(f"{Trial.drawn(seed)}\n    {verdict}")
    print((results := table(verdicts)).markdown())
    return int(not all(results.verdicts()))


if __name__ == "__main__":
    sys.exit(main())
