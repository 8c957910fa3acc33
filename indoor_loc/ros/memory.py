"""Keeps learnt errors and the last pose in a file, from one run of fusion_node to the next."""

import hashlib
import json
import math
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from indoor_loc.estimate import Status
from indoor_loc.recordings.output import atomic_write
from indoor_loc.ros.diagnostics import OK, WARN, Finding
from indoor_loc.ros.last_pose import Place

FORMAT, VERSION = "indoor_loc memory", 1
MAX_BYTES = 10_000_000
MOVING_PERIOD = 5.0
"""Seconds between saves while the robot drives."""


class Memory:
    """Does nothing without a path. What is learnt holds only while the files in `basis` stay the same."""

    def __init__(self, path: Path | None, basis: Iterable[Path]) -> None:
        self.errors: dict[str, tuple[float, float]] = {}
        self.place: Place | None = None
        self._path, self._writable = path, True
        self._contents = [file.read_bytes() for file in basis]
        self._saved_place: Place | None = None
        self._saved_at = -math.inf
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
        is_learnt = bool(self._path and status.memory) and status.phase != "lost"
        if is_learnt:
            self.errors = {**self.errors, **status.memory}
        if is_learnt or self.place is not self._saved_place:
            self._save()

    def keep_place(self, place: Place | None) -> None:
        """Saves at once when the robot stops or sets off, as its power may be cut at any time."""
        self.place, saved = place, self._saved_place
        if place is saved:
            return
        if (
            place is None
            or saved is None
            or (place.parked, place.floor) != (saved.parked, saved.floor)
            or (not saved.is_near(place.pose) and place.parked)
            or time.monotonic() - self._saved_at > (math.inf if place.parked else MOVING_PERIOD)
        ):
            self._save()

    def change_site(self, site: Path) -> None:
        """The site is the first file of the basis."""
        if (content := site.read_bytes()) != self._contents[0]:
            self._contents[0], self.errors = content, {}

    def forget(self) -> None:
        self.errors, self.place = {}, None
        self._save()

    def findings(self) -> Iterator[Finding]:
        if self._path:
            yield Finding("memory", self._level, self._message, {"learnt errors": len(self.errors)})

    @property
    def _basis(self) -> str:
        return hashlib.sha256(b"".join(self._contents)).hexdigest()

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
            if stored.get("pose"):
                self.place = self._saved_place = Place.from_json(stored["pose"])
            self._message = f"Started from {path}"
        else:
            self._level, self._message = WARN, "The site or robot file has changed: learning afresh"

    def _leave_alone(self, trouble: str) -> None:
        """Never writes over a file that could not be read: it may be another, named by mistake."""
        self._writable, self._level, self.errors = False, WARN, {}
        self._message = f"{self._path} {trouble}, so nothing is loaded or saved. Move it away and restart"

    def _save(self) -> None:
        self._saved_place, self._saved_at = self.place, time.monotonic()
        if self._path is None or not self._writable:
            return
        stored = {"format": FORMAT, "version": VERSION, "basis": self._basis, "errors": self.errors}
        # An addition that earlier releases pass over, so the version stays.
        stored |= {"pose": self.place.to_json()} if self.place else {}
        try:
            with atomic_write(self._path) as file:
                json.dump(stored, file, indent=1)
        except OSError as error:
            self._level, self._message = WARN, f"Cannot save {self._path}: {error.strerror}"
        else:
            self._level, self._message = OK, f"Saved in {self._path}"
