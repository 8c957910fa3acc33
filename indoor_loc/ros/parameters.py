"""Described, checked, read-only node parameters."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from indoor_loc.errors import InputError

Value = TypeVar("Value", bool, int, float, str)

_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text (quote it)"}


def declare(
    node: Node,
    name: str,
    default: Value,
    description: str,
    *,
    limits: tuple[float, float] | None = None,
    choices: Collection[str] | None = None,
) -> Value:
    """The parameter's value, of the default's type. `20` will do for `20.0`. Raises InputError."""
    kind = type(default)
    given = _given(node, name, default)
    if kind is float and type(given) is int:
        given = float(given)
    if type(given) is not kind:
        raise InputError(f"parameter {name} must be {_TYPE_NAMES[kind]}, not {given!r}")
    descriptor = ParameterDescriptor(description=description, read_only=True)
    if choices is not None:
        descriptor.additional_constraints = f"one of {', '.join(choice for choice in choices if choice)}"
        if given not in choices:
            raise InputError(f"parameter {name} must be {descriptor.additional_constraints}, not {given!r}")
    if limits is not None:
        _limit(descriptor, name, given, *limits)
    node.declare_parameter(name, given, descriptor, ignore_override=True)
    value: Value = given
    return value


def declare_path(node: Node, name: str, description: str) -> Path | None:
    text = declare(node, name, "", description)
    return Path(text).expanduser() if text else None


def require_path(node: Node, name: str, description: str) -> Path:
    path = declare_path(node, name, description)
    if path is None:
        raise InputError(f"parameter {name} is required, as in --ros-args -p {name}:=FILE. {description}")
    return path


def _given(node: Node, name: str, default: Any) -> Any:
    """What the user set. Declaring it loosely first is the only public way to see it unchecked."""
    parameter = node.declare_parameter(name, default, ParameterDescriptor(dynamic_typing=True))
    node.undeclare_parameter(name)
    return parameter.value


def _limit(descriptor: ParameterDescriptor, name: str, value: Any, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"parameter {name} must be from {low:g} to {high:g}, not {value}")
    if isinstance(value, float):
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    else:
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
