"""Fuzzes every parser and reader: `python -m benchmarks.fuzz`. The status is 1 if anything was found."""

import argparse
import resource
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.fuzz import commands, files, messages, streams
from benchmarks.fuzz.campaign import Target, fuzz

MAX_MEMORY = 3 * 2**30
"""Bytes of address space, so that a false length is a finding and does not exhaust the machine."""


def all_targets(folder: Path) -> list[Target]:
    """They keep their files in `folder`."""
    return [*streams.targets(), *files.targets(folder), *messages.targets(folder), *commands.targets(folder)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fuzz", description=__doc__)
    parser.add_argument("names", nargs="*", default=["*"], metavar="TARGET", help="such as site or 'bag_*'")
    parser.add_argument("--seconds", type=float, default=3.0, help="of CPU for each target (default: 3)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the input of each finding here")
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, resource.getrlimit(resource.RLIMIT_AS)[1]))
    runs = found = 0
    with tempfile.TemporaryDirectory() as folder:
        known = all_targets(Path(folder))
        if not (targets := [t for t in known if any(fnmatch(t.name, name) for name in arguments.names)]):
            parser.error(f"choose from {', '.join(target.name for target in known)}")
        for target in targets:
            outcome = fuzz(target, arguments.seed, seconds=arguments.seconds)
            print(f"{target.name:<34}{outcome.runs:>8,} inputs, {outcome.accepted:>7,} read", flush=True)
            for number, (kind, (message, data)) in enumerate(outcome.findings.items()):
                print(f"  {number}: {kind}: {message}")
                if arguments.keep:
                    arguments.keep.mkdir(parents=True, exist_ok=True)
                    (arguments.keep / f"{target.name}.{number}").write_bytes(data)
            runs, found = runs + outcome.runs, found + len(outcome.findings)
    print(f"{len(targets)} targets, {runs:,} inputs, {found} findings")
    return int(found > 0)


if __name__ == "__main__":
    sys.exit(main())
