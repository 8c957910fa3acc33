"""A shallow copy for the objects that each step copies: `copy.copy` takes six times as long."""

from typing import TypeVar

Plain = TypeVar("Plain")


def shallow(original: Plain) -> Plain:
    twin = object.__new__(type(original))
    twin.__dict__ = original.__dict__.copy()
    return twin
