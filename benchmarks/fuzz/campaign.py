"""Runs a target on mutated seeds, and collects each distinct way in which it fails."""

import dataclasses
import math
import signal
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from random import Random

import numpy as np

from benchmarks.fuzz.mutations import Mutation, mutated

PATIENCE = 5.0
"""CPU seconds for one input, all of which are small."""


class Broken(Exception):
    """A promise was not kept."""


class Hang(BaseException):
    """No Exception, so that a reader's wide catch cannot swallow it."""


@dataclass(frozen=True)
class Target:
    name: str
    seeds: Sequence[bytes]
    check: Callable[[bytes], bool]
    """Whether the input gave a result. Any exception or warning is a finding."""
    mutate: Mutation = mutated


@dataclass
class Outcome:
    runs: int = 0
    accepted: int = 0
    findings: dict[str, tuple[str, bytes]] = field(default_factory=dict)
    """By kind and place: the message, and the shortest input that caused it."""


def require(condition: object, promise: str) -> None:
    if not condition:
        raise Broken(promise)


def require_sound(value: object) -> None:
    """All the numbers within are finite, and all the text can be written out."""
    if isinstance(value, float | complex | np.ndarray):
        require(np.isfinite(value).all(), "a number is not finite")
    elif isinstance(value, str):
        require(value.encode(errors="ignore").decode() == value, "text is not valid Unicode")
    elif isinstance(value, Mapping):
        require_sound(list(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            require_sound(item)
    elif dataclasses.is_dataclass(value):
        require_sound([getattr(value, one.name) for one in dataclasses.fields(value)])


def fuzz(target: Target, seed: int, runs: float = math.inf, seconds: float = math.inf) -> Outcome:
    """The same seed gives the same inputs, in the same order."""
    for data in target.seeds:
        require(target.check(data), f"{target.name} refuses its own seed, so mutations would prove nothing")
    chance, outcome = Random(f"{target.name} {seed}"), Outcome()
    deadline = time.process_time() + seconds
    while outcome.runs < runs and time.process_time() < deadline:
        data = target.mutate(chance.choice(target.seeds), chance)
        outcome.runs += 1
        try:
            with _watched():
                outcome.accepted += target.check(data)
        except (Exception, Hang) as error:
            kind = _kind_of(error)
            if kind not in outcome.findings or len(data) < len(outcome.findings[kind][1]):
                outcome.findings[kind] = ascii(str(error))[:200], data
    return outcome


@contextmanager
def _watched() -> Iterator[None]:
    def give_up(*_: object) -> None:
        raise Hang(f"over {PATIENCE:g} s")

    before = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("error", UserWarning)
            yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _kind_of(error: BaseException) -> str:
    if isinstance(error, Broken):
        return str(error).partition(":")[0]
    frames = traceback.extract_tb(error.__traceback__)
    place = next((frame for frame in reversed(frames) if "/indoor_loc/" in frame.filename), frames[-1])
    return f"{type(error).__name__} at {place.filename.rpartition('/indoor_loc/')[2]}:{place.lineno}"
