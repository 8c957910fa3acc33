"""From a seed to a faulty run and its verdict."""

import traceback
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.faults.faults import FAULTS, Fault, blocked_paths
from benchmarks.faults.live import published
from benchmarks.faults.rigs import RIGS, Rig
from benchmarks.faults.run import Run, Span
from benchmarks.faults.verdict import DEADLINE, Verdict, judge

EARLIEST, LATEST = 4.0, 10.0
WATCHED = 3.0
"""Seconds for which a run goes on past the deadline."""
TWO_FAULTS = 0.25
"""Share of the runs. In half of them the second fault is blocked paths."""


@dataclass(frozen=True)
class Trial:
    seed: int
    rig: Rig
    faults: tuple[tuple[Fault, Span], ...]

    @classmethod
    def drawn(cls, seed: int) -> "Trial":
        """Successive seeds take the faults in turn."""
        rng = np.random.default_rng([seed, 0])
        first = FAULTS[seed % len(FAULTS)]
        rigs = [rig for rig in RIGS if first.suits(rig)]
        rig = rigs[rng.integers(len(rigs))]
        begin = 0.0 if rng.random() < first.from_the_start else rng.uniform(EARLIEST, LATEST)
        spans = {first: Span(begin, begin + rng.uniform(*first.lasts))}
        if first is not FAULTS[0] and rng.random() < TWO_FAULTS:
            second = _another(first, rig, rng)
            length = rng.uniform(*second.lasts)
            # The two overlap.
            start = max(
                rng.uniform(begin - length, spans[first].end), 0.0 if second.from_the_start else EARLIEST
            )
            spans[second] = Span(start, start + length)
        return cls(seed, rig, tuple((fault, spans[fault]) for fault in FAULTS if fault in spans))

    def __str__(self) -> str:
        faults = (f"{fault.name} from {span.begin:.1f} to {span.end:.1f} s" for fault, span in self.faults)
        return f"seed {self.seed} ({self.rig}): {' and '.join(faults)}"

    @property
    def good_from(self) -> float:
        return max(span.end for _, span in self.faults)

    def run(self) -> Run:
        rng = np.random.default_rng([self.seed, 1])
        run = Run.simulated(self.rig, self.rig.scenario(self.good_from + DEADLINE + WATCHED, rng), rng)
        for fault, span in self.faults:
            fault.inject(run, span, rng)
        return run

    def verdict(self) -> Verdict:
        """An overflow or an invalid operation in numpy counts as a crash."""
        run = self.run()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                track = list(published(run))
        except Exception:
            return Verdict(crash=traceback.format_exc())
        return judge(run, track, self.good_from)


def _another(first: Fault, rig: Rig, rng: Generator) -> Fault:
    others = [fault for fault in FAULTS[1:] if fault is not first and fault.suits(rig)]
    if rng.random() < 0.5:
        others = [fault for fault in others if fault.inject is blocked_paths] or others
    return others[rng.integers(len(others))]
