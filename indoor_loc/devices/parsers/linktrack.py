"""Nooploop LinkTrack: the binary Tag_Frame0, Node_Frame2 and Node_Frame3."""

from typing import NamedTuple

from indoor_loc.devices.epoch import UNSTAMPED, Epoch
from indoor_loc.measurements import Range


class _NodeLayout(NamedTuple):
    time_at: int
    count_at: int
    """The blocks follow their count."""
    block_size: int


_HEADER = 0x55
_TAG_FRAME, _TAG_FRAME_SIZE = 0x01, 128
_NODE_FRAMES = {0x04: _NodeLayout(6, 118, 13), 0x05: _NodeLayout(10, 20, 7)}
_NODE, _ANCHOR, _TAG, _LAST_ROLE = 0, 1, 2, 6


class LinkTrackParser:
    def __init__(self) -> None:
        self._pending = bytearray()

    def feed(self, data: bytes) -> list[Epoch]:
        pending = self._pending
        pending += data
        epochs: list[Epoch] = []
        while (start := pending.find(_HEADER)) >= 0:
            del pending[:start]
            size = _size(pending)
            if size is not None and size > len(pending):
                return epochs
            if size is not None and sum(pending[: size - 1]) % 256 == pending[size - 1]:
                frame = bytes(pending[:size])
                epochs += [_tag_frame(frame)] if frame[1] == _TAG_FRAME else _node_frame(frame)
                del pending[:size]
            else:
                del pending[0]  # The header byte occurs inside payloads too.
        pending.clear()
        return epochs


def _size(start: bytearray) -> int | None:
    """How many bytes it takes to judge the frame that may begin here, or None if none does."""
    if len(start) < 5:
        return 5
    if start[1] == _TAG_FRAME:
        return _TAG_FRAME_SIZE if start[3] <= _LAST_ROLE else None
    if (layout := _NODE_FRAMES.get(start[1])) is None or start[4] > _LAST_ROLE:
        return None
    size = int.from_bytes(start[2:4], "little")
    count, spare = divmod(size - layout.count_at - 2, layout.block_size)
    if spare or not 0 <= count <= 255:
        return None
    return size if len(start) <= layout.count_at or start[layout.count_at] == count else None


def _tag_frame(frame: bytes) -> Epoch:
    distances = (_metres(frame, 22 + 3 * slot) for slot in range(8))
    ranges = (Range(UNSTAMPED, str(slot), d, tag=str(frame[2])) for slot, d in enumerate(distances) if d)
    return Epoch(tuple(ranges), device_time=_seconds(frame, 112))


def _node_frame(frame: bytes) -> list[Epoch]:
    layout = _NODE_FRAMES[frame[1]]
    time, role, own = _seconds(frame, layout.time_at), frame[4], str(frame[5])
    blocks = [
        (frame[at], str(frame[at + 1]), _metres(frame, at + 2), -frame[at + 6] / 2)
        for at in range(layout.count_at + 1, len(frame) - 1, layout.block_size)
    ]
    if role == _ANCHOR:  # Plugged into an anchor, the blocks are the tags that it hears.
        heard = [
            Range(UNSTAMPED, own, d, tag=tag, rssi=rssi)
            for kind, tag, d, rssi in blocks
            if kind == _TAG and d
        ]
        return [Epoch((reading,), device_time=time) for reading in heard]
    ranges = (
        Range(UNSTAMPED, anchor, d, tag=own, rssi=rssi)
        for kind, anchor, d, rssi in blocks
        if kind in (_NODE, _ANCHOR) and d
    )
    return [Epoch(tuple(ranges), device_time=time)]


def _metres(frame: bytes, at: int) -> float:
    return int.from_bytes(frame[at : at + 3], "little", signed=True) / 1000


def _seconds(frame: bytes, at: int) -> float:
    return int.from_bytes(frame[at : at + 4], "little") / 1000
