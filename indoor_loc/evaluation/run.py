"""One method's run over one recording, and what there is to say about it."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from indoor_loc.core.source_activity import about_misplaced
from indoor_loc.estimate import Estimate, Estimator, Status
from indoor_loc.estimators.checker.diagnosis import Diagnosis
from indoor_loc.evaluation.alignment import aligned
from indoor_loc.evaluation.scores import Errors, Scores, errors_of, score
from indoor_loc.evaluation.track import Track
from indoor_loc.recordings.recording import Recording

WARM_UP = 5.0
MAX_BIAS_SAMPLES = 2000

_DROP_REASONS = {
    "late": "late",
    "duplicate": "duplicated",
    "invalid": "out of range",
    "unknown_id": "with an unknown id",
    "unsupported": "of a kind that this method does not use",
}


class BiasHistory:
    """Each source's learnt bias, about once a second, or less often on a long run."""

    def __init__(self, span: tuple[float, float]) -> None:
        self._period = max(1.0, (span[1] - span[0]) / MAX_BIAS_SAMPLES)
        self._sampled = -math.inf
        self.samples: dict[str, array[float]] = {}
        """Stamp and bias, alternating."""

    def sample(self, estimator: Estimator, stamp: float) -> None:
        """Does nothing until the next sample is due."""
        if stamp >= self._sampled + self._period:
            for name, source in estimator.status().sources.items():
                if source.bias_sigma and source.last_heard >= self._sampled:
                    self.samples.setdefault(name, array("d")).extend((stamp, source.bias))
            self._sampled = stamp

    def watching(self, estimator: Estimator, estimates: Iterable[Estimate]) -> Iterator[Estimate]:
        for estimate in estimates:
            self.sample(estimator, estimate.stamp)
            yield estimate


@dataclass(frozen=True)
class Run:
    name: str
    method: str
    recording: Recording
    track: Track
    status: Status
    biases: BiasHistory
    is_aligned: bool = False
    poses_csv: Path | None = None
    diagnosis: Diagnosis | None = None
    """The last one, where the method checks the installation."""

    def aligned(self) -> "Run":
        """With truth moved into the frame that fits the scored poses best."""
        truth = self.recording.truth and aligned(self.recording.truth, self.track, self.scored_from)
        return replace(self, recording=replace(self.recording, truth=truth), is_aligned=True)

    @property
    def scored_from(self) -> float:
        """The end of the warm-up, which a very short run goes without."""
        first, last = self.track.stamps[[0, -1]].tolist()
        return float(first + WARM_UP if last - first > 2 * WARM_UP else first)

    def notices(self) -> list[str]:
        return [*self.recording.notices, *drop_notices(self.status)]

    def blocks(self) -> Iterator[Track]:
        """All the poses, a stretch at a time, though `track` may hold only some."""
        if not (self.track.left_out and self.poses_csv):
            return iter([self.track])
        site = self.recording.site
        return Track.blocks(self.poses_csv, {site.floor_label(number): number for number in site.floors})

    @cached_property
    def scores(self) -> Scores | None:
        truth = self.recording.truth
        scores = truth and score(self.track, truth, self.scored_from)
        return scores if scores and scores.count else None

    @cached_property
    def errors(self) -> Errors | None:
        """With the warm-up."""
        return errors_of(self.track, self.recording.truth) if self.scores and self.recording.truth else None

    def figures(self) -> dict[str, str]:
        if not (scores := self.scores):
            return {}
        figures = {
            "RMSE": f"{scores.rmse:.3f} m",
            "Median": f"{scores.median:.3f} m",
            "95th percentile": f"{scores.p95:.3f} m",
            "Inside the 95 % ellipse": f"{100 * scores.coverage:.1f} %",
        }
        if scores.right_floor is not None:
            figures["On the right floor"] = f"{100 * scores.right_floor:.1f} %"
        return figures

    def basis(self) -> str:
        """What the figures are measured on, or why there are none."""
        if self.recording.truth is None:
            return "The recording has no truth, so there are no error figures."
        if not self.scores:
            return "No truth falls between the first pose and the last. Is it on the readings' clock?"
        basis = f"{self.recording.truth.positions.shape[1]}-D error at {self.scores.count:,} truth points"
        basis += " after rigid alignment" * self.is_aligned
        warmed_up = self.scored_from > self.track.stamps[0]
        return f"{basis}, from {WARM_UP:g} s after the first pose." if warmed_up else f"{basis}."


def drop_notices(status: Status) -> list[str]:
    notices = []
    if counts := [f"{n:,} {_DROP_REASONS.get(reason, reason)}" for reason, n in status.dropped.items() if n]:
        notices.append(f"Dropped readings: {', '.join(counts)}")
    if status.unknown_ids:
        names = (name if name.isprintable() else repr(name) for name in status.unknown_ids)
        notices.append(f"Not in the site or robot file: {', '.join(names)}")
    if not status.findings and (misplaced := about_misplaced(status.sources)):
        notices.append(misplaced)
    return [*notices, *status.notices]
