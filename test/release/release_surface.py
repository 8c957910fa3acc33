"""Describes what users rely on as plain data, in the same way for the release and for today's code."""

import argparse
import ast
import contextlib
import inspect
import io
import json
import pkgutil
import typing
from pathlib import Path
from unittest import mock

from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import Parameter, parameter_value_to_python
from release_values import FILES

import indoor_loc
from indoor_loc.cli.main import main

ROOT = Path(indoor_loc.__file__).parents[1]
PROMISES = Path(__file__).parent / "promises"


def promised(name):
    return json.loads((PROMISES / f"{name}.json").read_text())


def broken(released, today, place=""):
    """The promises that no longer hold. Today may add anything, except to what is `required`."""
    if isinstance(released, dict) and isinstance(today, dict):
        gone = [f"{place}/{key} is gone" for key in released if key not in today]
        kept = [key for key in released if key in today]
        return gone + [line for key in kept for line in broken(released[key], today[key], f"{place}/{key}")]
    if isinstance(released, list) and isinstance(today, list):
        if place.endswith("/required"):
            return [f"{place} has gained {item}" for item in today if item not in released]
        return [f"{place} has lost {item}" for item in released if item not in today]
    return [] if released == today else [f"{place} was {released!r} and is {today!r}"]


def command(name):
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse,
        contextlib.suppress(SystemExit),
    ):
        parse.side_effect = SystemExit
        main([name])
    return _parser(_subparsers(parse.call_args.args[0])[name])


def _subparsers(parser):
    return next((a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction)), {})


def _parser(parser):
    arguments, required, positionals = {}, [], 0
    for action in parser._actions:
        if isinstance(action, argparse._HelpAction | argparse._SubParsersAction):
            continue
        positionals += not action.option_strings
        described = {"values": action.nargs, "default": repr(action.default)}
        if action.choices:
            described["choices"] = list(action.choices)
        if isinstance(action, argparse._AppendAction):
            described["repeats"] = True
        names = action.option_strings or [f"positional {positionals}"]
        arguments |= dict.fromkeys(names, described)
        required += names[:1] * action.required
    subcommands = {name: _parser(one) for name, one in _subparsers(parser).items()}
    return {"arguments": arguments, "required": required, "subcommands": subcommands}


def names():
    from benchmarks import reproduce
    from indoor_loc.devices.catalogue import DEVICES
    from indoor_loc.methods import all_methods
    from indoor_loc.simulation.presets import PRESETS

    with contextlib.redirect_stderr(io.StringIO()) as refusal, contextlib.suppress(SystemExit):
        reproduce.main(["?"])
    return {
        "methods": list(all_methods()),
        "scenarios": list(PRESETS),
        "devices": list(DEVICES),
        "experiments": refusal.getvalue().rpartition("choose from ")[2].strip().split(", "),
    }


def python_name(path):
    """`path` is as in site:Anchor or ros.driver:DriverNode.connect."""
    value = pkgutil.resolve_name(f"indoor_loc.{path}")
    if members := typing.get_args(value):
        return {"one of": [getattr(member, "__name__", member) for member in members]}
    if not callable(value) or getattr(value, "_is_protocol", False) or path.endswith(":InputError"):
        return {}
    # A simulator's figures may be corrected, so only their having a default is promised.
    keeps_defaults = not path.startswith(("simulation", "cooperative"))
    arguments, required = {}, []
    for place, (name, argument) in enumerate(inspect.signature(value).parameters.items()):
        arguments[name] = {} if argument.kind is argument.KEYWORD_ONLY else {"place": place}
        if argument.default is argument.empty:
            required += [name] * (argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD))
        elif keeps_defaults and isinstance(argument.default, int | float | str | tuple | None):
            arguments[name]["default"] = repr(argument.default)
    return {"arguments": arguments, "required": required}


def launch_arguments(file):
    """With their defaults, read from the source, since `launch` comes only with a ROS installation."""
    tree = ast.parse((ROOT / "launch" / file).read_text())
    shared = ast.parse((ROOT / "indoor_loc" / "ros" / "launching.py").read_text())
    (common,) = (one for one in shared.body if getattr(one, "name", "") == "common_arguments")
    scope = {
        "argument": lambda name, default, description: (name, default),
        "_config": lambda name: f"config/{name}",
    }
    exec(f"from __future__ import annotations\n{ast.unparse(common)}", scope)
    arguments = [pair for call in _calls(tree, "common_arguments") for pair in eval(ast.unparse(call), scope)]
    arguments += [tuple(map(ast.literal_eval, call.args[:2])) for call in _calls(tree, "argument")]
    return dict(arguments)


def default_port(executable):
    """Read from the source, since a node left to its default would open this machine's own device."""
    tree = ast.parse((ROOT / "indoor_loc" / "ros" / f"{executable}.py").read_text())
    (default,) = (c.args[2] for c in _calls(tree, "declare") if ast.literal_eval(c.args[1]) == "port")
    return ast.literal_eval(default)


def _calls(tree, name):
    return [n for n in ast.walk(tree) if isinstance(n, ast.Call) and getattr(n.func, "id", "") == name]


def node_settings(case, folder):
    """The least that each node needs. Some parameters and topics exist only in a node's second case."""
    files = {name: FILES / "warehouse" / f"{name}.yaml" for name in ("site", "robot")}
    unplugged = {"port": folder / "tty"}
    return {
        "fusion_node": files,
        "fusion_node in a fleet": files | {"agent": "0A42"},
        "ranging_node": unplugged,
        "ranging_node for angles": unplugged | {"device": "ublox_aoa"},
        "signal_node": unplugged,
        "photodiode_node": unplugged | {"site": ROOT / "config" / "light_site.yaml"},
        "pdr_node": {},
        "simulator_node": files | {"port": folder / "tag", "use_sim_time": True},
    }[case]


def node_path(case):
    """Each case has a namespace of its own, below the one into which the harness moves global topics."""
    return f"{case.replace(' ', '_')}/{case.split()[0]}"


def parameters(ros, case, given):
    """Of a running node. The value of one that was not `given` is its default."""

    def ask(service, name, **request):
        return ros.call(service, f"{node_path(case)}/{name}", service.Request(**request))

    listed = ask(ListParameters, "list_parameters").result.names
    own = [name for name in listed if name != "start_type_description_service"]  # rclpy's, after Humble.
    descriptors = ask(DescribeParameters, "describe_parameters", names=own).descriptors
    values = ask(GetParameters, "get_parameters", names=own).values
    described = {}
    for name, descriptor, value in zip(own, descriptors, values, strict=True):
        described[name] = {"type": Parameter.Type(value.type).name}
        if name not in given:
            described[name]["default"] = parameter_value_to_python(value)
        if choices := descriptor.additional_constraints.partition("one of ")[2]:
            described[name]["choices"] = choices.split(", ")
    return described


def connections(ros, case):
    """Those of a running node that DDS has discovered so far. Only a global name starts with a slash."""
    namespace, _, executable = f"{ros.namespace}/{node_path(case)}".rpartition("/")
    queries = {
        "publishes": ros.node.get_publisher_names_and_types_by_node,
        "subscribes": ros.node.get_subscriber_names_and_types_by_node,
        "serves": ros.node.get_service_names_and_types_by_node,
    }
    try:
        found = {role: query(executable, namespace) for role, query in queries.items()}
    except NodeNameNonExistentError:
        return {}
    of_rclpy = "rcl_interfaces/", "type_description_interfaces/"
    return {
        role: {
            name.removeprefix(f"{namespace}/").removeprefix(ros.namespace): kinds[0]
            for name, kinds in pairs
            if not kinds[0].startswith(of_rclpy)
        }
        for role, pairs in found.items()
    }
