"""Finds a data set's files in the user's download, however it was unpacked."""

import argparse
import csv
import gzip
import os
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io.matlab import MatReadError

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array

_DAMAGE = ValueError, LookupError, EOFError, OSError, struct.error, zlib.error, csv.Error, MatReadError


@dataclass(frozen=True)
class Download:
    name: str
    """Of its folder under DOWNLOADS."""
    source: str


def github(repository: str, commit: str, part: str) -> str:
    """The commit is pinned, since several of these files were later shortened or removed."""
    return f"{part} of https://github.com/{repository}/archive/{commit}.zip"


class Folder:
    """The files of one download, at any depth, plain or gzipped."""

    def __init__(self, downloads: Path, download: Download) -> None:
        self.path, self._source = downloads / download.name, download.source
        self._files: list[tuple[str, Path]] = []
        for parent, folders, names in os.walk(self.path):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            paths = (Path(parent, name) for name in sorted(names))
            self._files += ((path.as_posix().removesuffix(".gz"), path) for path in paths)

    def find(self, ending: str, *aliases: str) -> Path:
        """The file whose path ends in these names, or in an alias. Several will do if they hold the same."""
        endings = tuple(f"/{each}" for each in (ending, *aliases))
        found = [path for name, path in self._files if name.endswith(endings)]
        if not found:
            raise InputError(f"no {ending}: unpack {self._source} into {self.path}")
        for other in found[1:]:
            if content(other) != content(found[0]):
                raise InputError(f"{found[0]} and {other} differ: keep only {self._source}")
        return found[0]


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns a parser's failure into an error that names what it was reading."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is not as published ({error}); download it again") from error


def content(path: Path) -> bytes:
    with blaming(path):
        return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def lines(path: Path) -> list[str]:
    return [line for line in content(path).decode("utf-8-sig", "replace").splitlines() if line.strip()]


def numbers(path: Path, delimiter: str | None = None, **options: Any) -> Array:
    """The rows of a table, without its header if it has one."""
    rows = lines(path)
    with blaming(path):
        rows = rows[1:] if rows[0][0].isalpha() else rows
        if not rows:
            raise ValueError("no rows")
        return np.loadtxt(rows, delimiter=delimiter, ndmin=2, **options)


def records(path: Path) -> list[dict[str, str]]:
    """The rows of a CSV table, by the names in its header."""
    with blaming(path):
        header, *rows = csv.reader(lines(path))
        return [dict(zip(header, row, strict=True)) for row in rows]


def downloads_parser(module: str, description: str | None, optional: bool = False) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"python -m benchmarks.{module}",
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "downloads",
        type=Path,
        nargs="?" if optional else None,
        metavar="DOWNLOADS",
        help="holds a folder for each data set, as listed in docs/results.md",
    )
    return parser


def exit_with(main: Callable[[], int]) -> None:
    """A missing or damaged download gives one line and status 2."""
    try:
        sys.exit(main())
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
