"""Commands, names, nodes and launch files still offer all that they did in release 0.1.0 (commit eabfe68).

promises/ is what release_surface.py made of that release. Never write it again with later code.
"""

import shutil
from contextlib import suppress
from importlib.util import find_spec

import pytest
import release_surface as today
from release_surface import ROOT, broken, promised
from release_values import FILES


def each(name):
    promises = promised(name)
    return pytest.mark.parametrize(("name", "released"), promises.items(), ids=list(promises))


def test_only_additions_keep_a_promise():
    released = {"flag": {"default": 1, "choices": ["a", "b"]}, "required": ["x"]}
    assert (
        broken(released, {"flag": {"default": 1, "choices": ["c", "b", "a"]}, "required": [], "new": 0}) == []
    )
    assert broken(released, {"required": ["x", "y"]}) == ["/flag is gone", "/required has gained y"]
    assert broken(released, released | {"flag": {"default": 2, "choices": ["a"]}}) == [
        "/flag/default was 1 and is 2",
        "/flag/choices has lost b",
    ]


@each("commands")
def test_command(name, released):
    assert broken(released, today.command(name)) == []


def test_names_of_methods_scenarios_devices_and_experiments():
    assert broken(promised("names"), today.names()) == []


def test_python_names_and_their_arguments():
    released = promised("python")
    assert broken(released, {path: today.python_name(path) for path in released}) == []


@each("launch")
def test_launch_file(name, released):
    assert broken(released, today.launch_arguments(name)) == []
    assert all((ROOT / value).is_file() for value in released.values() if value.startswith("config/"))


@each("ports")
def test_default_port(name, released):
    assert today.default_port(name) == released


def test_parameters_topics_and_services_of_running_nodes(ros, tmp_path):
    """They run together, since DDS may take 3 s to discover each."""
    released = promised("nodes")
    settings = {case: today.node_settings(case, tmp_path) for case in released}
    for case, given in settings.items():
        ros.start(today.node_path(case), **given)
    parameters = {case: today.parameters(ros, case, given) for case, given in settings.items()}

    def missing():
        nodes = {c: {"parameters": parameters[c], "connections": today.connections(ros, c)} for c in released}
        return broken(released if find_spec("tf2_msgs") else without_tf(released), nodes)

    with suppress(AssertionError):  # The assertion below says more.
        ros.wait_for(lambda: not missing(), timeout=20)
    assert missing() == []


def without_tf(promises):
    kept = {key: value for key, value in promises.items() if value != "tf2_msgs/msg/TFMessage"}
    return {key: without_tf(value) if isinstance(value, dict) else value for key, value in kept.items()}


def test_fusion_node_takes_up_the_memory_file(ros, tmp_path):
    memory = shutil.copy(FILES / "warehouse" / "memory.json", tmp_path)
    ros.start("fusion_node", memory=memory, **today.node_settings("fusion_node", tmp_path))
    status = ros.diagnostic(lambda status: status.name.endswith("memory"))
    assert (status.level, status.message) == (status.OK, f"Started from {memory}")
