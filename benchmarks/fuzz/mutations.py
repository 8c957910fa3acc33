"""Ways in which input gets damaged: by a noisy line, a full disk, an editor or a careless hand."""

import re
from collections.abc import Callable
from random import Random

Mutation = Callable[[bytes, Random], bytes]

_NUMBERS = [
    *b"0 -0 -1 1 0.5 1e-320 1e-9 1e9 1e18 1e160 1e308 -1e308 1e999 nan inf -inf NaN Infinity 1_0".split(),
    *b"1,5 1.2.3 255 65535 4294967296 18446744073709551616 1700000000000 0e99999999999999999999".split(),
    b"9" * 400,
    b"9" * 5000,
    "\N{ARABIC-INDIC DIGIT THREE}".encode(),
    "\N{SUPERSCRIPT TWO}".encode(),
]
_WORDS = [
    *rb'null true ~ [] {} "" [[1]] {"a":1} *a &a <<: !!binary ? - --- % <b> =1+1 . .. / /dev/null'.split(),
    *rb'"\0" "\ud800" "\e[2J" "\n" "\U99999999" 0000-00-00T00:00:00 0001-01-01T00:00:00+23:59'.split(),
    b"",
    b"x" * 300,
    b"[" * 3000,
    "T\N{LATIN SMALL LETTER U WITH DIAERESIS}r".encode("cp1252"),
]
_SIGNS = [
    *(bytes([sign]) for sign in b"\0\t\n\r\x0b\x1a\x1b \"'#,.:;[]{}()\\|-\x80\xff"),
    *(sign.encode() for sign in "\x85\ufeff\u2028"),
]
_BINARY = [
    b"\0" * 4,
    b"\xff" * 4,
    b"\xff" * 8,
    b"\xff\xff\xff\x7f",
    b"\0\0\xf0\x7f",
    b"\0\0\xc0\x7f",
    b"\1\0\0\0",
]
_NUMBER, _WORD = re.compile(rb"-?\d+(?:\.\d+)?"), re.compile(rb"[\w./]+|\"[^\"\n]*\"|\[[^][]*\]|\{[^{}]*\}")


def _span(data: bytes, chance: Random) -> tuple[int, int]:
    start = chance.randint(0, len(data))
    return start, min(len(data), start + chance.choice((1, 2, 4, 16, 100)))


def _flip(data: bytes, chance: Random) -> bytes:
    at, _ = _span(data, chance)
    return data[:at] + bytes(byte ^ 1 << chance.randrange(8) for byte in data[at : at + 1]) + data[at + 1 :]


def _overwrite(data: bytes, chance: Random) -> bytes:
    at, new = _span(data, chance)[0], chance.choice([*_BINARY, chance.randbytes(1), chance.randbytes(8)])
    return data[:at] + new + data[at + len(new) :]


def _insert(data: bytes, chance: Random) -> bytes:
    at, _ = _span(data, chance)
    return data[:at] + chance.choice(_SIGNS) + data[at:]


def _drop(data: bytes, chance: Random) -> bytes:
    start, end = _span(data, chance)
    return data[:start] + data[end:]


def _cut(data: bytes, chance: Random) -> bytes:
    return data[: _span(data, chance)[0]]


def _repeat(data: bytes, chance: Random) -> bytes:
    start, end = _span(data, chance)
    return (
        data[:start]
        + data[start:end] * chance.choice((2, 3, 200, 20_000 // max(end - start, 1)))
        + data[end:]
    )


def _splice(data: bytes, chance: Random) -> bytes:
    (start, end), (at, _) = _span(data, chance), _span(data, chance)
    return data[:at] + data[start:end] + data[at:]


def _lines(data: bytes, chance: Random) -> bytes:
    lines = data.splitlines(keepends=True)
    return b"".join(
        chance.choices(lines, k=len(lines)) if chance.random() < 0.5 else lines[:1] + lines[:0:-2]
    )


def _replace(pattern: re.Pattern[bytes], choices: list[bytes]) -> Mutation:
    def mutation(data: bytes, chance: Random) -> bytes:
        if not (found := list(pattern.finditer(data))):
            return data
        old = chance.choice(found)
        new = chance.choice(found)[0] if chance.random() < 0.2 else chance.choice(choices)
        if chance.random() < 0.2 and len(new) < 30:
            return data.replace(old[0], new)
        return data[: old.start()] + new + data[old.end() :]

    return mutation


_IN_PLACE = [_flip, _overwrite]
_ANY = [*_IN_PLACE, _insert, _drop, _cut, _repeat, _splice, _lines]
_ANY += [_replace(_NUMBER, _NUMBERS)] * 6 + [_replace(_WORD, _WORDS)] * 4


def _some_of(mutations: list[Mutation], counts: tuple[int, ...]) -> Mutation:
    def mutation(data: bytes, chance: Random) -> bytes:
        for one in chance.choices(mutations, k=chance.choice(counts)):
            data = one(data, chance)
        return data

    return mutation


mutated = _some_of(_ANY, (1, 1, 1, 2, 2, 3, 6))
overwritten = _some_of([*_IN_PLACE * 8, _cut], (1, 2, 4, 16))
"""For binary formats, where a shift would spoil all that follows."""


def resaved(data: bytes, chance: Random) -> bytes:
    """Mutated text, now and then in another encoding and mutated again."""
    data = mutated(data, chance)
    if chance.random() < 0.9:
        return data
    data = data.decode(errors="replace").encode(chance.choice(("utf-16", "utf-16-be", "utf-32", "utf-8-sig")))
    return mutated(data, chance) if chance.random() < 0.5 else data
