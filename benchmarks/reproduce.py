"""Reruns the theses' experiments: `python -m benchmarks.reproduce [EXPERIMENT ...]`.

Prints published beside measured figures as Markdown, and exits with status 1 if any misses.
Each module in benchmarks/theses/ is one experiment, with a `TITLE` and a `run()` that yields `Table`s.
"""

import argparse
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from benchmarks import theses


def main(argv: Sequence[str] | None = None) -> int:
    known = [module.name for module in pkgutil.iter_modules(theses.__path__) if module.name[0] != "_"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=f"{', '.join(known)} (default: all)")
    names = parser.parse_args(argv).names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown experiment {unknown[0]!r}; choose from {', '.join(known)}")
    verdicts: list[bool] = []
    for name in names:
        thesis = import_module(f"{theses.__name__}.{name}")
        print(f"## {thesis.TITLE}\n", flush=True)
        for table in thesis.run():
            print(table.markdown(), flush=True)
            verdicts += table.verdicts()
    print(f"{sum(verdicts)} of {len(verdicts)} checks met.")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
