"""Picks values out of any message, by paths such as `nodes.dis * 0.001`. Text is parsed, never run."""

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from indoor_loc.recordings.messages.standard import UnusableMessage, to_seconds
from indoor_loc.recordings.text import quoted, suggestion

INDEX = "$index"
"""The place of a reading in its array, from 0."""

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FIELD = re.compile(
    rf"(?P<minus>-)?\s*(?P<path>\$index|[A-Za-z]\w*(?:\.(?:[A-Za-z]\w*|\d{{1,9}}))*)"
    rf"(?:\s*(?P<by>[*/])\s*(?P<factor>-?{_NUMBER}))?(?:\s*(?P<sign>[-+])\s*(?P<shift>{_NUMBER}))?"
)
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}


class WrongField(Exception):
    """The mapping does not fit the type of message."""


@dataclass(frozen=True)
class Field:
    path: tuple[str, ...]
    factor: float = 1.0
    shift: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Field":
        match = _FIELD.fullmatch(text.strip())
        if not match or not (factor := float(match["factor"] or 1)):
            raise ValueError(f"{quoted(text)} is not a field; write it like nodes.dis or -data.2 * 0.001 + 1")
        factor = (1 / factor if match["by"] == "/" else factor) * (-1 if match["minus"] else 1)
        shift = float(match["sign"] + match["shift"]) if match["shift"] else 0.0
        return cls(tuple(match["path"].split(".")), factor, shift)

    def scaled(self, value: Any) -> Any:
        if (self.factor, self.shift) == (1, 0):
            return value
        if isinstance(value, str):
            raise WrongField(f"{'.'.join(self.path)} is text, so it cannot be scaled")
        return value * self.factor + self.shift


@dataclass(frozen=True)
class Condition:
    field: Field
    compare: Callable[[Any, Any], bool]
    wanted: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = re.split(f"({'|'.join(_COMPARISONS)})", text, maxsplit=1)
        if len(parts) != 3 or not parts[2].strip():
            raise ValueError(f"{quoted(text)} is not a condition; write it like nodes.valid == 1")
        return cls(Field.parse(parts[0]), _COMPARISONS[parts[1]], parts[2].strip().strip("'\""))

    def holds(self, value: Any) -> bool:
        if isinstance(value, str):
            return self.compare(value, self.wanted)
        try:
            return self.compare(
                value, float({"true": "1", "false": "0"}.get(self.wanted.lower(), self.wanted))
            )
        except ValueError:
            raise WrongField(f"{'.'.join(self.field.path)} is a number, unlike {self.wanted!r}") from None


def rows_of(message: Any, fields: Sequence[Field], conditions: Sequence[Condition]) -> Iterator[list[Any]]:
    """One row for each element of the arrays that the paths cross. Arrays run side by side."""
    every = [*fields, *(condition.field for condition in conditions)]
    found = [None if field.path == (INDEX,) else _follow(message, field.path) for field in every]
    for values in _side_by_side(found, 0):
        row = [field.scaled(value) for field, value in zip(every, values, strict=True)]
        if all(map(Condition.holds, conditions, row[len(fields) :])):
            yield row[: len(fields)]


def _follow(value: Any, path: tuple[str, ...]) -> Any:
    """A number or a text, or lists of them."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list):
        if not path or not path[0].isdigit():
            return [_follow(item, path) for item in value]
        if int(path[0]) >= len(value):
            raise UnusableMessage(f"its array has no element {path[0]}")
        return _follow(value[int(path[0])], path[1:])
    if not hasattr(value, "__msgtype__"):
        if path:
            raise WrongField(f"a plain value has no field {path[0]!r}")
        return value
    if path and path[0] in vars(value):
        return _follow(getattr(value, path[0]), path[1:])
    if not path and hasattr(value, "nanosec"):
        return to_seconds(value)
    names = [name for name in vars(value) if not name.startswith("_")]
    problem = f"has no field {path[0]!r}" if path else "is not a single value"
    raise WrongField(f"{value.__msgtype__} {problem}; {suggestion(path[0] if path else '', names)}")


def _side_by_side(values: list[Any], index: int) -> Iterator[list[Any]]:
    lengths = {len(value) for value in values if isinstance(value, list)}
    if len(lengths) > 1:
        raise UnusableMessage("its arrays differ in length")
    if not lengths:
        yield [index if value is None else value for value in values]
    for place in range(max(lengths, default=0)):
        yield from _side_by_side([v[place] if isinstance(v, list) else v for v in values], place)
