"""Text as editors and spreadsheets save it."""

import codecs
import difflib
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TextIO

from indoor_loc.core.ids import UNREADABLE
from indoor_loc.errors import InputError

MAX_LINE_LENGTH = 100_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_QUOTE = 40
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_WESTERN = re.compile(rb"[\xc0-\xff\x80\x8a\x8e\x91-\x97\x9a\x9c\x9e\xa0\xb0\xb2\xb5]{1,2}")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Western text has an accent here and there. Longer runs, or odd signs, are from another code page."""
    assert isinstance(error, UnicodeDecodeError)
    run = _HIGH_BYTES.match(error.object, error.start) if error.encoding == "utf-8" else None
    if run is None:
        return UNREADABLE, error.end
    return run[0].decode("cp1252") if _WESTERN.fullmatch(run[0]) else UNREADABLE, run.end()


codecs.register_error("indoor_loc.legacy", _as_windows_1252)


def open_text(path: Path) -> TextIO:
    """Open UTF-8, UTF-16 or UTF-32. Bytes that are not UTF-8 are taken as Windows-1252."""
    try:
        with open(path, "rb") as file:
            head = file.read(256)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            f"{path}: this is a workbook or an archive; save it as plain text, or a table as .xlsx"
        )
    return open(path, encoding=_encoding(head), errors="indoor_loc.legacy", newline="")


def limited_lines(file: TextIO, path: Path) -> Iterator[str]:
    for number, line in enumerate(iter(partial(file.readline, MAX_LINE_LENGTH), ""), 1):
        if len(line) == MAX_LINE_LENGTH:
            raise InputError(f"{path}, line {number}: over the limit of {MAX_LINE_LENGTH:,} characters")
        yield line


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def quoted(text: str) -> str:
    """A user's text, short and printable enough for a message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is probably a mistyping of."""
    return next(iter(difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0.7)), None)


def suggestion(word: str, choices: Iterable[str]) -> str:
    known = list(choices)
    match = nearest(word, known)
    return f"did you mean {match!r}?" if match else f"choose from {', '.join(known)}"
