"""Raw messages to objects, by the definitions in the bag, the user's .msg files or the standard ones."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from indoor_loc.errors import InputError
from indoor_loc.recordings.bags.salvage import Topic, uncompressed
from indoor_loc.recordings.messages.standard import UnusableMessage
from indoor_loc.recordings.text import open_text

_IDL_RULE = "=" * 80 + "\nIDL: "
_READ_BY_NAME = (
    *(f"sensor_msgs/msg/{name}" for name in ("Imu", "NavSatFix", "Range", "PointCloud2", "MagneticField")),
    *(f"geometry_msgs/msg/{name}" for name in ("Pose", "PointStamped", "TransformStamped")),
    "sensor_msgs/msg/FluidPressure",
    "nav_msgs/msg/Odometry",
    "tf2_msgs/msg/TFMessage",
)
"""Starts of the names of types whose fields are taken for granted."""


class Decoder:
    def __init__(self, bag: Path, packages: Sequence[Path] = ()) -> None:
        """`packages` are source folders that hold msg/*.msg, for bags with no definitions of their own."""
        self._bag, self._packages = bag, packages
        self._by_definition: dict[tuple[str, str], Callable[[bytes], Any]] = {}

    def decode(self, topic: Topic, data: bytes) -> Any:
        """Raises UnusableMessage for a damaged message, and InputError for a type that is not defined."""
        key = topic.type, topic.definition
        if key not in self._by_definition:
            self._by_definition[key] = self._prepare(topic)
        try:
            return self._by_definition[key](data if topic.ros1 else uncompressed(data))
        except Exception:  # The generated code raises whatever the bytes lead it to.
            raise UnusableMessage(f"it cannot be decoded as {topic.type}") from None

    def _prepare(self, topic: Topic) -> Callable[[bytes], Any]:
        try:
            store = _own_store(topic) if topic.definition else _store(self._known())
            store.get_msgdef(topic.type)
            if topic.type.startswith(_READ_BY_NAME) and not _is_standard(topic.type, store.fielddefs):
                raise InputError(f"{self._bag}: its {topic.type}, on {topic.name}, is not the standard one")
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{self._bag}: has no usable definition of {topic.type}, the type of {topic.name} "
                f"({str(error)[:80]}). In the mapping file, list its package's folder under `packages`"
            ) from None
        return partial(store.deserialize_ros1 if topic.ros1 else store.deserialize_cdr, typename=topic.type)

    def _known(self) -> dict[str, Any]:
        # Humble is the last distribution whose bags lack definitions.
        types: dict[str, Any] = dict(_humble())
        for package in self._packages:
            for path in sorted(package.glob("msg/*.msg")):
                with open_text(path) as file:
                    try:
                        types |= get_types_from_msg(file.read(), f"{package.resolve().name}/msg/{path.stem}")
                    except Exception:
                        raise InputError(f"{path}: is not a valid message definition") from None
        return types


@cache
def _humble() -> Mapping[str, Any]:
    return get_typestore(Stores.ROS2_HUMBLE).fielddefs


def _is_standard(name: str, definitions: Mapping[str, Any]) -> bool:
    """Whether it has all the fields that it has in Humble. ROS 1 and later releases add some."""
    own, usual = dict(definitions[name][1]), _humble().get(name, ((), ()))[1]
    for field, (node, detail) in usual:
        if own.get(field) != (node, detail):
            return False
        node, inner = detail[0] if node in (Nodetype.ARRAY, Nodetype.SEQUENCE) else (node, detail)
        if node == Nodetype.NAME and not _is_standard(inner, definitions):
            return False
    return True


def _store(types: dict[str, Any]) -> Any:
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


@lru_cache(maxsize=64)
def _own_store(topic: Topic) -> Any:
    """Slow to make, and the same for all the bags of a survey."""
    return _store(_embedded(topic))


def _embedded(topic: Topic) -> dict[str, Any]:
    if not topic.definition.startswith(_IDL_RULE):
        return dict(get_types_from_msg(topic.definition, topic.type))
    parts = (part.partition("\n")[2] for part in topic.definition.split(_IDL_RULE)[1:])
    return {name: fields for part in parts for name, fields in get_types_from_idl(part).items()}
