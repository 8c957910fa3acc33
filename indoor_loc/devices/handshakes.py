"""What to say to a device so that it reports. Pure state machines: time and bytes in, bytes out."""

import itertools
from collections.abc import Sequence
from enum import Enum, auto
from typing import Protocol


class Handshake(Protocol):
    def step(self, now: float, data: bytes, heard: bool) -> bytes:
        """What to send, given the latest bytes and whether they completed a report. Called in silence too."""


class StartWhenSilent:
    """Sends commands that are safe to repeat, one at a time and ever more rarely, until reports flow."""

    LISTEN, BETWEEN, LONGEST = 1.5, 0.5, 24.0

    def __init__(self, commands: Sequence[str]) -> None:
        self._commands = commands
        self._next = 0
        self._patience = self.LISTEN
        self._due: float | None = None

    def step(self, now: float, data: bytes, heard: bool) -> bytes:
        if heard or self._due is None:
            self._patience = self.LISTEN
            if self._next == 0:
                self._due = now + (self.LONGEST if heard else self.LISTEN)
        if self._due is None or now < self._due or not self._commands:
            return b""
        command = self._commands[self._next]
        self._next = (self._next + 1) % len(self._commands)
        if self._next == 0:
            self._patience = min(2 * self._patience, self.LONGEST)
        self._due = now + (self.BETWEEN if self._next else self._patience)
        return command.encode() + b"\r\n"


class AskInTurn:
    """For a device that measures once a command: sends the next when the last is answered or overdue."""

    PATIENCE, SHORTEST = 4.0, 0.1

    def __init__(self, commands: Sequence[str]) -> None:
        self._commands = itertools.cycle([command.encode() + b"\r\n" for command in commands])
        self._due = float("-inf")

    def step(self, now: float, data: bytes, heard: bool) -> bytes:
        if heard:
            self._due = min(self._due, now + self.SHORTEST)
        if now < self._due:
            return b""
        self._due = now + self.PATIENCE
        return next(self._commands, b"")


class _Phase(Enum):
    LISTENING = auto()
    WAKING = auto()
    AWAITING_PROMPT = auto()
    IN_SHELL = auto()


class Dwm1001Shell:
    """Starts the `lec` stream. The command toggles it, so nothing is sent without listening first."""

    PROMPT = b"dwm> "
    LISTEN, WAKE, LONGEST = 1.5, 0.2, 24.0
    RESTING = 12.0
    """A resting tag reports every 10 s, so a shorter silence does not show that the stream is off."""

    def __init__(self) -> None:
        self._phase = _Phase.LISTENING
        self._due: float | None = None
        self._tail = b""
        self._retry = self.LISTEN
        self._confirmation = self.RESTING

    def step(self, now: float, data: bytes, heard: bool) -> bytes:
        recent = self._tail + data
        self._tail = recent[1 - len(self.PROMPT) :]
        if heard:
            self._retry, self._confirmation = self.LISTEN, self.RESTING
            self._enter(_Phase.LISTENING, now + self.RESTING)
        elif self._due is None:
            self._enter(_Phase.LISTENING, now + self.LISTEN)
        elif self._phase is _Phase.AWAITING_PROMPT and self.PROMPT in recent:
            self._enter(_Phase.IN_SHELL, now + self.LISTEN)  # An earlier stream resumes by itself.
        elif now >= self._due:
            return self._after_silence(now)
        return b""

    def _after_silence(self, now: float) -> bytes:
        if self._phase is _Phase.IN_SHELL:
            self._enter(_Phase.LISTENING, now + self._confirmation)
            self._confirmation = min(1.5 * self._confirmation, self.LONGEST)
            return b"lec\r"
        if self._phase is _Phase.AWAITING_PROMPT:
            self._retry = min(2 * self._retry, self.LONGEST)
            self._enter(_Phase.WAKING, now + self.WAKE)
            return b" "  # A sleeping module loses its first byte.
        self._enter(_Phase.AWAITING_PROMPT, now + self._retry)
        return b"\r\r"

    def _enter(self, phase: _Phase, due: float) -> None:
        self._phase, self._due = phase, due
