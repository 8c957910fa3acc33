"""Reruns the theses' experiments: `python -m benchmarks.reproduce [THESIS or EXPERIMENT ...]`.

Prints published beside measured figures as Markdown, and exits with status 1 if any misses.
Each folder in benchmarks/theses/ is a thesis. An experiment is a module in it with a `TITLE` and a `run()`
that yields `Table`s.
"""

import argparse
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from benchmarks import theses


def experiments() -> dict[tuple[str, str], ModuleType]:
    """By thesis and name."""
    found = pkgutil.walk_packages(theses.__path__, f"{theses.__name__}.")
    modules = {tuple(info.name.split(".")[-2:]): import_module(info.name) for info in found}
    return {(thesis, name): module for (thesis, name), module in modules.items() if hasattr(module, "TITLE")}


def main(argv: Sequence[str] | None = None) -> int:
    modules = experiments()
    known = list(dict.fromkeys(name for key in modules for name in key))
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(known)} (default: all)")
    names = parser.parse_args(argv).names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown experiment {unknown[0]!r}; choose from {', '.join(known)}")
    verdicts: list[bool] = []
    for key, experiment in modules.items():
        if set(key).isdisjoint(names):
            continue
        print(f"## {experiment.TITLE}\n", flush=True)
        for table in experiment.run():
            print(table.markdown(), flush=True)
            verdicts += table.verdicts()
    print(f"{sum(verdicts)} of {len(verdicts)} checks met.")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
