import warnings
from functools import partial

import pytest

from benchmarks.fuzz import __main__ as command
from benchmarks.fuzz import campaign, files, streams
from benchmarks.fuzz.campaign import Broken, Target, fuzz
from indoor_loc.devices.catalogue import DEVICES
from indoor_loc.devices.framing import TextParser
from indoor_loc.errors import InputError
from indoor_loc.measurements import Range
from indoor_loc.recordings.tables import TABLES


def test_a_quick_round_finds_nothing(tmp_path):
    outcomes = {target.name: fuzz(target, seed=0, runs=25) for target in command.all_targets(tmp_path)}
    assert {name: outcome.findings for name, outcome in outcomes.items() if outcome.findings} == {}
    assert {*DEVICES, *(table.name for table in TABLES)} <= outcomes.keys()
    assert 0.2 < sum(outcome.accepted for outcome in outcomes.values()) / (25 * len(outcomes)) < 0.8


class Sound(TextParser):
    def decode(self, record):
        return Range(0.0, "a", float(int(record)))


class Raises(Sound):
    def decode(self, record):
        assert record.isdigit()
        return super().decode(record)


class Infinite(Sound):
    def decode(self, record):
        return Range(0.0, "a", float(record))


class Untyped(Sound):
    def decode(self, record):
        return Range(0.0, "a", float(record) if record.strip("5") == "" else record)


class Forgetful(Sound):
    def feed(self, data):
        self._pending = b""
        return super().feed(data)


class Hoards(Sound):
    kept = b""

    def feed(self, data):
        self.kept += data
        return super().feed(data)


class Sulks(Sound):
    offended = False

    def decode(self, record):
        self.offended |= not record.isdigit()
        return None if self.offended else super().decode(record)


@pytest.mark.parametrize(
    ("parser", "finding"),
    [
        (Raises, "AssertionError"),
        (Infinite, "not finite"),
        (Untyped, "wrong type"),
        (Forgetful, "chunks matter"),
        (Hoards, "holds ever more"),
        (Sulks, "does not resume"),
    ],
)
def test_each_broken_promise_of_a_parser_is_found(parser, finding):
    target = Target("faulty", [b"5\n" * 4], partial(streams.check_parser, parser, b"5" * 100 + b"\n"))
    assert any(finding in " ".join(fuzz(target, seed, runs=10).findings) for seed in range(100))


def test_a_sound_parser_passes():
    target = Target("sound", [b"5\n" * 4], partial(streams.check_parser, Sound, b"5" * 100 + b"\n"))
    assert fuzz(target, seed=0, runs=40).findings == {}


def nameless():
    raise InputError("something is wrong")


def endless():
    while True:
        pass


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        (nameless, "names no file"),
        (endless, "Hang"),
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: warnings.warn("overflow", RuntimeWarning, stacklevel=1), "RuntimeWarning"),
        (lambda: {"a": [float("nan")]}, "not finite"),
    ],
)
def test_each_broken_promise_of_a_reader_is_found(tmp_path, monkeypatch, fault, finding):
    monkeypatch.setattr(campaign, "PATIENCE", 0.05 if fault is endless else campaign.PATIENCE)
    target = files.file_target(
        "faulty", tmp_path / "f", [b"1.5"], lambda p: p.read_bytes() == b"1.5" or fault()
    )
    assert finding in " ".join(fuzz(target, seed=0, runs=5).findings)


def test_a_seed_that_is_refused_stops_the_run():
    with pytest.raises(Broken, match="refuses its own seed"):
        fuzz(Target("blind", [b""], lambda _: False), seed=0, runs=1)


def test_the_seed_decides_the_inputs():
    def inputs(seed):
        seen = []
        fuzz(Target("any", [b"t,x\n1,2.5\n"], lambda data: seen.append(data) or True), seed, runs=20)
        return seen

    assert inputs(1) == inputs(1) != inputs(2)
