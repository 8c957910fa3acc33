"""Sorts more readings than memory should hold, through a temporary file."""

import heapq
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import attrgetter
from typing import IO, Any, get_args

from indoor_loc.measurements import Measurement

RUN = 50_000
"""Readings sorted at a time."""
_PER_LINE = 64
_KINDS = get_args(Measurement)
_FIELDS = {kind: attrgetter(*kind.__match_args__) for kind in _KINDS}
_STAMP = attrgetter("stamp")


def by_stamp(readings: Iterable[Measurement]) -> Iterator[Measurement]:
    """Readings with equal stamps keep their order."""
    rest = iter(readings)
    run = sorted(islice(rest, RUN), key=_STAMP)
    if len(run) < RUN:
        yield from run
        return
    with tempfile.TemporaryFile() as file:
        runs = []
        while run:
            start = file.tell()
            file.writelines(_line(run[at : at + _PER_LINE]) for at in range(0, len(run), _PER_LINE))
            runs.append(_read(file, start, file.tell()))
            run.clear()
            run = sorted(islice(rest, RUN), key=_STAMP)
        yield from heapq.merge(*runs, key=_STAMP)


def _line(readings: Sequence[Measurement]) -> bytes:
    return json.dumps([(_KINDS.index(type(r)), _FIELDS[type(r)](r)) for r in readings]).encode() + b"\n"


def _read(file: IO[bytes], at: int, end: int) -> Iterator[Any]:
    while at < end:
        file.seek(at)
        at += len(line := file.readline())
        for kind, values in json.loads(line):
            yield _KINDS[kind](*[tuple(value) if type(value) is list else value for value in values])
