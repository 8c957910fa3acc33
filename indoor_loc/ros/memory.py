"""Keeps what the estimator has learnt in a file, from one run of fusion_node to the next."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from indoor_loc.estimate import Status
from indoor_loc.recordings.output import atomic_write
from indoor_loc.ros.diagnostics import OK, WARN, Finding

FORMAT, VERSION = "indoor_loc memory", 1
MAX_BYTES = 10_000_000


class Memory:
    """Does nothing without a path. What is learnt holds only while the files in `basis` stay the same."""

    def __init__(self, path: Path | None, basis: Iterable[Path]) -> None:
        self.errors: dict[str, tuple[float, float]] = {}
        self._path, self._writable = path, True
        self._basis = hashlib.sha256(b"".join(file.read_bytes() for file in basis)).hexdigest()
        self._level, self._message = OK, "Nothing saved yet"
        try:
            if path and path.exists():
                self._load(path)
        except OSError as error:
            self._leave_alone(f"cannot be read ({error.strerror})")
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
            self._leave_alone(f"is not a memory file of version {VERSION}")

    def keep(self, status: Status) -> None:
        """Sources that this run has not heard keep their entries. A lost estimator is not trusted."""
        if self._path and status.memory and status.phase != "lost":
            self.errors = {**self.errors, **status.memory}
            self._save()

    def forget(self) -> None:
        self.errors = {}
        self._save()

    def findings(self) -> Iterator[Finding]:
        if self._path:
            yield Finding("memory", self._level, self._message, {"learnt errors": len(self.errors)})

    def _load(self, path: Path) -> None:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise ValueError
        stored = json.loads(path.read_bytes())
        if (stored["format"], stored["version"]) != (FORMAT, VERSION):
            raise ValueError
        if stored["basis"] == self._basis:
            self.errors = {
                name: (float(mean), float(sigma)) for name, (mean, sigma) in stored["errors"].items()
            }
            self._message = f"Started from {path}"
        else:
            self._level, self._message = WARN, "The site or robot file has changed: learning afresh"

    def _leave_alone(self, trouble: str) -> None:
        """Never writes over a file that could not be read: it may be another, named by mistake."""
        self._writable, self._level = False, WARN
        self._message = f"{self._path} {trouble}, so nothing is loaded or saved. Move it away and restart"

    def _save(self) -> None:
        if self._path is None or not self._writable:
            return
        stored = {"format": FORMAT, "version": VERSION, "basis": self._basis, "errors": self.errors}
        try:
            with atomic_write(self._path) as file:
                json.dump(stored, file, indent=1)
        except OSError as error:
            self._level, self._message = WARN, f"Cannot save {self._path}: {error.strerror}"
        else:
            self._level, self._message = OK, f"Saved in {self._path}"
