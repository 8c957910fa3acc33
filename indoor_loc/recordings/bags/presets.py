"""Recipes for messages that many robots carry."""

from indoor_loc.recordings.bags.fields import INDEX, Condition, Field
from indoor_loc.recordings.bags.mapping import TABLE_BY_NAME, Recipe


def _ranges(*where: str, **columns: str) -> Recipe:
    fields = {name: Field.parse(text) for name, text in columns.items()}
    return Recipe(TABLE_BY_NAME["ranges"], fields, tuple(map(Condition.parse, where)))


# Roles 0 and 1 are nodes and anchors. A distance of 0 marks a slot that was not heard.
_NODES = _ranges(
    "nodes.dis != 0", "nodes.role <= 1", anchor="nodes.id", range="nodes.dis", tag="id", rssi="nodes.rx_rssi"
)

LINKTRACK = {
    "LinktrackTagframe0": _ranges("dis_arr != 0", anchor=INDEX, range="dis_arr", tag="id"),
    "LinktrackAnchorframe0": _ranges(
        "nodes.dis_arr != 0", anchor=INDEX, range="nodes.dis_arr", tag="nodes.id"
    ),
    "LinktrackNodeframe2": _NODES,
    "LinktrackNodeframe3": _NODES,
}
"""By the name of the message, since the ports of Nooploop's driver name their packages differently."""
