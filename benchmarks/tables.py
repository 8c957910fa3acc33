"""What a thesis module reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """A cell that passes or misses."""

    text: str
    met: bool

    def __str__(self) -> str:
        return self.text if self.met else f"**{self.text} (miss)**"


@dataclass(frozen=True)
class Table:
    caption: str
    """What was measured, and the rule that the checks apply."""
    header: Sequence[str]
    rows: Sequence[Sequence[str | Check]]

    def verdicts(self) -> list[bool]:
        return [bool(cell.met) for row in self.rows for cell in row if isinstance(cell, Check)]

    def markdown(self) -> str:
        rows = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join([self.caption, "", *(f"| {' | '.join(map(str, row))} |" for row in rows), ""])


def beats(errors: Mapping[str, float], better: str, worse: str) -> list[str | Check]:
    """The row that checks one ranking."""
    a, b = errors[better], errors[worse]
    return [f"{better} beats {worse}", Check(f"{a:.2f} against {b:.2f}", a < b)]
