"""Ids and names are text, spelt alike whether they come from a file or a device."""

import re
import unicodedata

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
UNREADABLE = "\N{REPLACEMENT CHARACTER}"


def normalised(text: str) -> str:
    """The one spelling of an id or a name. Raises ValueError if it cannot be what the user typed."""
    if UNREADABLE in text:
        raise ValueError("is in an unknown code page; save the file as UTF-8")
    text = text.strip().replace("\N{NO-BREAK SPACE}", " ")
    if len(text.splitlines()) > 1:
        raise ValueError("runs over several lines; is a quotation mark unclosed?")
    if _CONTROL.search(text):
        raise ValueError("holds a control character")
    return unicodedata.normalize("NFC", text)
