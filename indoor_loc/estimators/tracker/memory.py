"""Learnt errors under names that can be stored, and back."""

import json
import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import lru_cache

from indoor_loc.estimators.tracker.state import State

AGEING = 4.0
"""Of a stored variance: radios drift with temperature, and sites change while a robot is off."""
_stored = lru_cache(1024)(json.dumps)


def to_memory(state: State) -> dict[str, tuple[float, float]]:
    biases = state.lasting_biases().items()
    return {_stored(name): (value, math.sqrt(abs(variance))) for name, (value, variance) in biases}


def from_memory(memory: Mapping[str, tuple[float, float]]) -> dict[Hashable, tuple[float, float]]:
    """Entries that make no sense are left out, and so learnt afresh."""
    biases = {}
    for name, (value, sigma) in memory.items():
        if abs(value) < 100 and 0 <= sigma < 100:
            with suppress(ValueError, TypeError, RecursionError):
                biases[_hashable(json.loads(name))] = value, AGEING * sigma**2
    return biases


def _hashable(name: object) -> Hashable:
    return tuple(map(_hashable, name)) if isinstance(name, list) else name
