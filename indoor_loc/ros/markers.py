"""What rviz draws: anchors and lamps by health, range circles, the path, peers and particles."""

import math
from collections import deque
from collections.abc import Iterator

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from indoor_loc.core.source_activity import bearing_source
from indoor_loc.estimate import Array, Estimate, Status
from indoor_loc.measurements import PeerPose, Range, Vector
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.ros.health import RECENT, is_blocked, is_heard
from indoor_loc.site import Site

PATH_POINTS = 1000
PATH_SPACING = 0.1
PARTICLES_DRAWN = 500
MAX_PEERS = 256
CIRCLE_LIFE = 1.0
_TURN = [(math.cos(step * math.tau / 64), math.sin(step * math.tau / 64)) for step in range(65)]

GREY = ColorRGBA(r=0.55, g=0.55, b=0.55, a=1.0)
BLUE = ColorRGBA(r=0.2, g=0.6, b=1.0, a=1.0)
ORANGE = ColorRGBA(r=1.0, g=0.5, b=0.0, a=1.0)
RED = ColorRGBA(r=0.9, g=0.1, b=0.2, a=1.0)
GREEN = ColorRGBA(r=0.2, g=0.8, b=0.4, a=1.0)
WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)


class Scene:
    def __init__(self, site: Site, robot: Robot, map_frame: str) -> None:
        self._site, self._robot, self._frame = site, robot, map_frame
        self._path: deque[Point] = deque(maxlen=PATH_POINTS)
        self._ranges: dict[str, Range] = {}
        self._peers: dict[str, PeerPose] = {}

    def add_peer(self, pose: PeerPose) -> None:
        if math.isfinite(sum(pose.position)):
            self._peers.pop(pose.peer, None)
            self._peers[pose.peer] = pose
            if len(self._peers) > MAX_PEERS:
                del self._peers[next(iter(self._peers))]

    def add_range(self, reading: Range) -> None:
        if reading.anchor in self._site.anchors and math.isfinite(reading.distance):
            self._ranges[reading.anchor] = reading

    def add_pose(self, pose: Estimate) -> None:
        x, y, z = pose.position.tolist()
        if not self._path or math.hypot(x - self._path[-1].x, y - self._path[-1].y) >= PATH_SPACING:
            self._path.append(Point(x=x, y=y, z=z))

    def draw(self, status: Status, pose: Estimate | None, now: float) -> MarkerArray:
        markers = [Marker(action=Marker.DELETEALL)]
        markers[0].header.frame_id = self._frame
        anchors = {name: anchor.position for name, anchor in self._site.anchors.items()}
        lamps = {name: lamp.position for name, lamp in self._site.luminaires.items()}
        for group, shape, positions in (("anchors", Marker.CUBE, anchors), ("lamps", Marker.SPHERE, lamps)):
            for index, (name, position) in enumerate(positions.items()):
                colour, note = _look(status, name, now)
                markers += self._named(group, index, shape, colour, position, name + note)
        for index, (name, peer) in enumerate(self._peers.items()):
            colour, note = (GREEN, "") if now - peer.stamp < RECENT else (GREY, " (silent)")
            markers += self._named("peers", index, Marker.CYLINDER, colour, peer.position, name + note)
        if pose:
            markers += self._circles(status, pose, now)
        if len(self._path) > 1:
            markers.append(self._marker("path", 0, Marker.LINE_STRIP, 0.04, WHITE))
            markers[-1].points = list(self._path)
        return MarkerArray(markers=markers)

    def draw_particles(self, particles: Array) -> Marker:
        marker = self._marker("particles", 0, Marker.POINTS, 0.08, BLUE)
        drawn = particles[:: math.ceil(len(particles) / PARTICLES_DRAWN)]
        marker.points = [Point(x=x, y=y) for x, y in drawn.tolist()]
        return marker

    def _circles(self, status: Status, pose: Estimate, now: float) -> Iterator[Marker]:
        """Where each range's sphere cuts the level of the tag."""
        for index, (name, reading) in enumerate(self._ranges.items()):
            x, y, z = self._site.anchors[name].position
            level = pose.position[2] + (self._robot.lever_arm(reading.tag) or ORIGIN)[2]
            rise = abs(z - level)
            if now - reading.stamp < CIRCLE_LIFE and reading.distance > rise:
                radius = math.sqrt(reading.distance - rise) * math.sqrt(reading.distance + rise)
                colour, _ = _look(status, name, now)
                circle = self._marker("ranges", index, Marker.LINE_STRIP, 0.015, colour, (x, y, level))
                circle.points = [Point(x=radius * cos, y=radius * sin) for cos, sin in _TURN]
                yield circle

    def _named(
        self, group: str, index: int, shape: int, colour: ColorRGBA, at: Vector, text: str
    ) -> list[Marker]:
        above = at[0], at[1], at[2] + 0.4
        label = self._marker(f"{group} names", index, Marker.TEXT_VIEW_FACING, 0.3, WHITE, above)
        label.text = text
        return [self._marker(group, index, shape, 0.25, colour, at), label]

    def _marker(
        self, group: str, index: int, shape: int, size: float, colour: ColorRGBA, at: Vector = ORIGIN
    ) -> Marker:
        marker = Marker(ns=group, id=index, type=shape, color=colour)
        marker.header.frame_id = self._frame
        marker.pose.position.x, marker.pose.position.y, marker.pose.position.z = map(float, at)
        marker.scale.x = marker.scale.y = marker.scale.z = size
        return marker


def _look(status: Status, name: str, now: float) -> tuple[ColorRGBA, str]:
    source = status.sources.get(name) or status.sources.get(bearing_source(name))
    if source is None or not is_heard(source, now):
        return GREY, " (silent)"
    if source.misplaced:
        return RED, " (misplaced)"
    return (ORANGE, " (blocked)") if is_blocked(source) else (BLUE, "")
