"""Turns one topic's messages into readings."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from indoor_loc.measurements import GnssFix, Imu, Measurement, Odometry, PoseFix, Pressure, Range
from indoor_loc.recordings.bags.fields import WrongField, rows_of
from indoor_loc.recordings.bags.mapping import TABLE_BY_NAME, Recipe, Rule
from indoor_loc.recordings.bags.presets import LINKTRACK
from indoor_loc.recordings.bags.salvage import Topic
from indoor_loc.recordings.messages import standard
from indoor_loc.recordings.messages.clouds import MalformedCloud, from_cloud
from indoor_loc.recordings.tables import Table
from indoor_loc.recordings.text import quoted, suggestion

CLOUD, RANGE = "sensor_msgs/msg/PointCloud2", "sensor_msgs/msg/Range"
ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseWithCovarianceStamped"
PRESSURE = "sensor_msgs/msg/FluidPressure"
EXTERNAL_POSE = "external_pose"
STANDARD: dict[str, tuple[type, Callable[[Any], Measurement]]] = {
    "sensor_msgs/msg/Imu": (Imu, standard.from_imu),
    "sensor_msgs/msg/NavSatFix": (GnssFix, standard.from_fix),
    ODOMETRY: (Odometry, standard.from_odometry),
    PRESSURE: (Pressure, standard.from_pressure),
    RANGE: (Range, standard.from_range),
}


@dataclass(frozen=True)
class Source:
    topic: str
    kind: type
    convert: Callable[[Any], list[Measurement]]
    """Leaves a stamp of 0 where the message has none."""
    bag_time: bool
    in_own_frame: bool = True
    """Whether readings are in the frame that the header names, so that static TF can place them."""
    has_twist_and_pose: bool = False


def source_by_type(topic: Topic, first: Any, bag_time: bool) -> Source | None:
    """None unless the type, and for a cloud the `first` message, say what the readings are."""
    if topic.type in STANDARD:
        kind, convert = STANDARD[topic.type]
        return Source(
            topic.name, kind, lambda message: [convert(message)], bag_time, True, topic.type == ODOMETRY
        )
    if recipe := linktrack_recipe(topic):
        return Source(topic.name, Range, partial(_by_recipe, recipe, {}), bag_time)
    try:
        readings = from_cloud(first) if topic.type == CLOUD and first else []
    except MalformedCloud:
        return None
    if not readings:
        return None
    return Source(topic.name, type(readings[0]), partial(from_cloud, kind=type(readings[0])), bag_time)


def pose_source(topic: Topic, map_frame: str, bag_time: bool) -> Source:
    return Source(topic.name, PoseFix, lambda message: [standard.from_pose(message, map_frame)], bag_time)


def linktrack_recipe(topic: Topic) -> Recipe | None:
    return LINKTRACK.get(topic.type.rpartition("/")[2])


def source_by_rule(
    topic: Topic, first: Any, rule: Rule, captured: Mapping[str, str], map_frame: str
) -> Source:
    recipe = rule.how if isinstance(rule.how, Recipe) else None
    if rule.how == "linktrack" and not (recipe := linktrack_recipe(topic)):
        rule.entry.fail(f"{topic.name} is a {topic.type}, not one of {', '.join(LINKTRACK)}")
    if recipe:
        given = _given(recipe.table, rule, captured)
        for column in recipe.table.columns[1:]:
            if column.required and column.name not in (*recipe.fields, *given):
                rule.entry.fail(f"{column.name!r} is missing; give the field that holds it")
        convert = partial(_by_users_recipe, rule, recipe, given)
        return Source(topic.name, recipe.table.kind, convert, rule.bag_time, recipe.table.kind is not Imu)
    if rule.how == "range":
        if topic.type != RANGE:
            rule.entry.fail(f"{topic.name} is a {topic.type}, not a {RANGE}")
        given = _given(TABLE_BY_NAME["ranges"], rule, captured)
        if "range" in given or "anchor" not in given:
            rule.entry.fail("put {anchor} in the topic's name, or give `constants: {anchor: ID}`")
        return Source(topic.name, Range, lambda m: [replace(standard.from_range(m), **given)], rule.bag_time)
    if captured or rule.constants:
        rule.entry.fail("{column} and constants need fields or a preset such as `range`")
    if topic.type == POSE:
        return pose_source(topic, map_frame, rule.bag_time)
    return source_by_type(topic, first, rule.bag_time) or rule.entry.fail(
        f"{topic.name} is a {topic.type} with no standard meaning; map its fields under one of "
        f"{', '.join(TABLE_BY_NAME)}"
    )


def _given(table: Table, rule: Rule, captured: Mapping[str, str]) -> dict[str, Any]:
    """The columns that are the same for all of a topic's messages."""
    is_text = {column.name: column.text for column in table.columns[1:]}
    for name in (*captured, *rule.constants):
        if name not in is_text:
            rule.entry.fail(f"{table.name} has no column {quoted(name)}; {suggestion(name, is_text)}")
        if name in captured and not is_text[name]:
            rule.entry.fail(f"only an id can come from a topic's name, and {name} is a number")
    constants = {name: one.text() if is_text[name] else one.number() for name, one in rule.constants.items()}
    return {**captured, **constants}


def _by_users_recipe(rule: Rule, recipe: Recipe, given: Mapping[str, Any], message: Any) -> list[Measurement]:
    try:
        return _by_recipe(recipe, given, message)
    except WrongField as error:
        rule.entry.fail(str(error))


def _by_recipe(recipe: Recipe, given: Mapping[str, Any], message: Any) -> list[Measurement]:
    return [recipe.table.to_reading(*cells) for cells in _complete_rows(recipe, given, message)]


def _complete_rows(recipe: Recipe, given: Mapping[str, Any], message: Any) -> Iterator[list[Any]]:
    columns, stamp = recipe.table.columns, header_stamp(message)
    for row in rows_of(message, list(recipe.fields.values()), recipe.conditions):
        values = {"t": stamp, **dict(zip(recipe.fields, row, strict=True)), **given}
        cells = [_cell(column.name, column.text, values.get(column.name)) for column in columns]
        if not any(column.required and cell is None for column, cell in zip(columns, cells, strict=True)):
            yield cells


def _cell(column: str, is_text: bool, value: Any) -> str | float | None:
    if isinstance(value, str):
        if not is_text:
            raise WrongField(f"{column} needs a number, but its field holds text")
        return value or None
    if value is None or not math.isfinite(value):
        return None
    return str(int(value) if value == int(value) else value) if is_text else float(value)


def header_stamp(message: Any) -> float:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return standard.to_seconds(stamp) if hasattr(stamp, "nanosec") else 0.0


def frame_of(message: Any) -> str:
    return str(getattr(getattr(message, "header", None), "frame_id", ""))
