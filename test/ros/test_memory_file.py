import json

import pytest

from indoor_loc.estimate import Status
from indoor_loc.ros.diagnostics import OK, WARN
from indoor_loc.ros.memory import FORMAT, Memory

LEARNT = Status("tracking", memory={"a": (0.1, 0.01)})


def level(memory):
    (finding,) = memory.findings()
    return finding.level


def test_errors_last_until_the_site_changes(tmp_path):
    path, site = tmp_path / "new" / "memory.json", tmp_path / "site.yaml"
    site.write_text("one")
    Memory(path, [site]).keep(LEARNT)
    Memory(path, [site]).keep(Status("tracking", memory={"b": (0.2, 0.02)}))
    Memory(path, [site]).keep(Status("lost", memory={"a": (9.0, 0.01)}))
    memory = Memory(path, [site])
    assert (memory.errors, level(memory)) == ({"a": (0.1, 0.01), "b": (0.2, 0.02)}, OK)
    site.write_text("two")
    memory = Memory(path, [site])
    assert (memory.errors, level(memory)) == ({}, WARN)


@pytest.mark.parametrize(
    "content",
    [b"anchors: {}", b"\xff\0", b"[1]", b"[" * 99999, json.dumps({"format": FORMAT, "version": 2}).encode()],
    ids=range(5),
)
def test_another_file_is_a_warning_and_stays(tmp_path, content):
    path = tmp_path / "memory.json"
    path.write_bytes(content)
    memory = Memory(path, [])
    memory.keep(LEARNT)
    memory.forget()
    assert (level(memory), path.read_bytes()) == (WARN, content)


def test_a_place_that_cannot_be_written_is_a_warning(tmp_path):
    (tmp_path / "file").touch()
    memory = Memory(tmp_path / "file" / "memory.json", [])
    memory.keep(LEARNT)
    assert level(memory) == WARN
