"""Which topics to read: those that the mapping names, then by type for the other kinds of reading."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from indoor_loc.errors import InputError
from indoor_loc.measurements import Odometry, Pressure
from indoor_loc.recordings.bags.decoding import Decoder
from indoor_loc.recordings.bags.mapping import BagMapping
from indoor_loc.recordings.bags.salvage import Topic
from indoor_loc.recordings.bags.sources import (
    CLOUD,
    EXTERNAL_POSE,
    ODOMETRY,
    POSE,
    PRESSURE,
    RANGE,
    Source,
    frame_of,
    pose_source,
    source_by_rule,
    source_by_type,
)
from indoor_loc.recordings.bags.storage import Bag
from indoor_loc.recordings.messages.standard import UnusableMessage, from_pressure
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_EMPTY_CLOUDS = 1000
_WORLD_FRAMES = ("map", "world", "earth")
"""Odometry in these is an estimator's output or truth, and not what the wheels measured."""


def choose_sources(
    bag: Bag, decoder: Decoder, mapping: BagMapping, site: Site, robot: Robot, truth: str | None, amcl: bool
) -> list[Source]:
    topics = [topic for topic in bag.topics.values() if topic.name != truth]
    telling = [topic for topic in topics if topic.type in (CLOUD, RANGE, ODOMETRY)]
    firsts = {topic.name: _first_message(bag, decoder, topic) for topic in telling}
    mapped = _by_rules(bag, mapping, firsts)
    found: dict[type, list[Source]] = defaultdict(list)
    # By name, since a pose topic is as likely to be this package's own output.
    poses = _poses_named(topics, EXTERNAL_POSE) or (_poses_named(topics, "amcl_pose") if amcl else [])
    for topic in topics:
        source = (
            pose_source(topic, mapping.map_frame, mapping.bag_time)
            if topic in poses
            else source_by_type(topic, firsts.get(topic.name), mapping.bag_time)
        )
        if source and not any(source.kind is other.kind or source.topic == other.topic for other in mapped):
            found[source.kind].append(source)
    frames = {name: frame_of(first) for name, first in firsts.items()}
    if robot.platform != "wheeled":
        found.pop(Odometry, None)
    found[Pressure] = _barometers(bag, decoder, found[Pressure], site)
    for sources in found.values():
        mapped += _only_choice(bag, _plausible(bag, sources, frames, site), frames)
    if not mapped:
        advice = "no topic holds readings of a known type. Name them in a file for --mapping. The topics are:"
        raise InputError("\n".join([*bag.notices, f"{bag.path}: {advice}", listing(bag.topics.values())]))
    return mapped


def listing(topics: Collection[Topic]) -> str:
    lines = sorted(f"  {topic.name}  ({topic.type})" for topic in topics)
    return "\n".join(line if line.isprintable() else f"  {line.strip()!r}" for line in lines)


def _poses_named(topics: Collection[Topic], name: str) -> list[Topic]:
    return [topic for topic in topics if topic.type == POSE and topic.name.rpartition("/")[2] == name]


def _by_rules(bag: Bag, mapping: BagMapping, firsts: Mapping[str, Any]) -> list[Source]:
    sources = []
    for rule in (rule for rule in mapping.rules if rule.how != "ignore"):
        matches = {name: match for name in bag.topics if (match := rule.pattern.fullmatch(name))}
        if not matches:
            problem = f"{bag.path} has no such topic. It has:"
            rule.entry.fail("\n".join([problem, listing(bag.topics.values()), *bag.notices]))
        sources += [
            source_by_rule(bag.topics[name], firsts.get(name), rule, match.groupdict(), mapping.map_frame)
            for name, match in matches.items()
        ]
    return sources


def _plausible(bag: Bag, sources: list[Source], frames: Mapping[str, str], site: Site) -> list[Source]:
    # Sonars and cliff sensors publish Range too.
    strangers = [s.topic for s in sources if bag.topics[s.topic].type == RANGE]
    strangers = [name for name in strangers if frames[name] not in site.anchors]
    if strangers:
        names = ", ".join(sorted(strangers)[:3]) + f" and {len(strangers) - 3} more" * (len(strangers) > 3)
        advice = "if the topic's name tells the anchor, use the preset `range`"
        bag.notices[f"{bag.path}: ignored {names}, whose frame_id is no anchor of the site; {advice}"] = None
    worldly = [
        s.topic for s in sources if s.kind is Odometry and frames[s.topic].lstrip("/") in _WORLD_FRAMES
    ]
    for name in worldly:
        bag.notices[f"{bag.path}: ignored {name}, as odometry in {frames[name]} is not from wheels"] = None
    return [source for source in sources if source.topic not in strangers + worldly]


def _barometers(bag: Bag, decoder: Decoder, sources: list[Source], site: Site) -> list[Source]:
    """Airspeed and depth sensors publish FluidPressure too. Without floors, a choice is not worth a stop."""
    usable = [s for s in sources if _first_message(bag, decoder, bag.topics[s.topic])]
    for name in (source.topic for source in sources if source not in usable):
        bag.notices[f"{bag.path}: ignored {name}, which holds no absolute air pressure in pascals"] = None
    if len(usable) < 2 or site.floors:
        return usable
    names = ", ".join(sorted(source.topic for source in usable))
    bag.notices[f"{bag.path}: ignored the barometers {names}; choose one in a file for --mapping"] = None
    return []


def _only_choice(bag: Bag, sources: list[Source], frames: Mapping[str, str]) -> list[Source]:
    topics = [bag.topics[source.topic] for source in sources]
    anchors = {frames[topic.name] for topic in topics if topic.type == RANGE}
    if len(sources) <= 1 or len(anchors) == len(sources):
        return sources
    raise InputError(
        f"{bag.path}: several topics could give the {sources[0].kind.__name__} readings:\n{listing(topics)}\n"
        f"Choose in a file for --mapping, such as:\n  topics:\n    {min(t.name for t in topics)}: standard"
    )


def _first_message(bag: Bag, decoder: Decoder, topic: Topic) -> Any:
    """The first that can be decoded and has points, if it is a cloud, or a barometer's value."""
    for _, (_, _, data) in zip(range(MAX_EMPTY_CLOUDS), bag.messages({topic.name}), strict=False):
        with suppress(UnusableMessage):
            message = decoder.decode(topic, data)
            if topic.type == PRESSURE:
                from_pressure(message)
            if topic.type != CLOUD or message.width * message.height:
                return message
    return None
