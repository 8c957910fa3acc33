"""Writing files so that nothing is lost and nothing is executed."""

import csv
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from indoor_loc.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextmanager
def atomic_write(path: Path) -> Iterator[TextIO]:
    """A UTF-8 file that appears at `path` complete, or not at all. Missing folders are made."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        with open(draft, "x", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic_write(path) as file:
        file.buffer.write(content)


def write_table(path: Path, header: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    with atomic_write(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([csv_safe(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def require_folder(out: Path) -> None:
    """Refuses a path that cannot be a folder. It need not exist yet."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file; give a folder")


def require_empty_folder(out: Path) -> None:
    require_folder(out)
    if out.exists() and any(out.iterdir()):
        raise InputError(f"{out} is not empty: give --out a new folder")


def refuse_overwrite(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if any output is one of the inputs, under whatever name."""
    existing = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in existing):
            raise InputError(f"{output} is an input and would be overwritten; choose another --out")


def csv_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def from_csv_safe(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
