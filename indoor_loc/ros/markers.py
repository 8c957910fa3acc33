"""What rviz draws: anchors and lamps by health, range circles, the robot, its path, peers and particles."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.core.source_activity import bearing_source
from indoor_loc.estimate import Array, Estimate, Status
from indoor_loc.estimators.floors.levels import lamp_floors, with_floors_assigned
from indoor_loc.measurements import PeerPose, Range, Vector
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.ros.extent import elevation_of, extent_of
from indoor_loc.ros.health import RECENT, is_blocked, is_heard
from indoor_loc.site import Site

PATH_POINTS = 1000
PATH_SPACING = 0.1
PARTICLES_DRAWN = 500
MAX_PEERS = 256
CIRCLE_LIFE = 1.0
MAX_UNIT = 2.0
_TURN = [(math.cos(step * math.tau / 64), math.sin(step * math.tau / 64)) for step in range(65)]
_DART = (1.2, 0.0), (-0.8, 0.8), (-0.35, 0.0), (1.2, 0.0), (-0.35, 0.0), (-0.8, -0.8)
_DISC = [point for start, end in pairwise(_TURN[::2]) for point in ((0.0, 0.0), start, end)]

# Mid tones, which show on a white map and on rviz's usual dark ground.
GREY = ColorRGBA(r=0.5, g=0.5, b=0.5, a=1.0)
BLUE = ColorRGBA(r=0.1, g=0.45, b=0.9, a=1.0)
ORANGE = ColorRGBA(r=1.0, g=0.5, b=0.0, a=1.0)
RED = ColorRGBA(r=0.9, g=0.1, b=0.2, a=1.0)
GREEN = ColorRGBA(r=0.1, g=0.65, b=0.3, a=1.0)
PURPLE = ColorRGBA(r=0.6, g=0.25, b=0.85, a=1.0)


class Scene:
    def __init__(self, site: Site, robot: Robot, map_frame: str) -> None:
        self._site, self._robot, self._frame = site, robot, map_frame
        extent = extent_of(site)
        self._centre_y = extent.y
        self._unit = min(max(extent.width / 50, extent.height / 35), MAX_UNIT)
        """The height of text, which is then legible with the whole site in view."""
        self._path: deque[Point] = deque(maxlen=PATH_POINTS)
        self._ranges: dict[str, Range] = {}
        self._peers: dict[str, PeerPose] = {}
        self._floor: int | None = None
        anchors = {**with_floors_assigned(site).anchors, **site.unplaced}
        self._floors = {**lamp_floors(site), **{name: anchor.floor for name, anchor in anchors.items()}}

    def add_peer(self, pose: PeerPose) -> None:
        if math.isfinite(sum(pose.position)):
            self._peers.pop(pose.peer, None)
            self._peers[pose.peer] = pose
            if len(self._peers) > MAX_PEERS:
                del self._peers[next(iter(self._peers))]

    def add_range(self, reading: Range) -> None:
        if (reading.anchor in self._site.anchors or reading.anchor in self._site.unplaced) and math.isfinite(
            reading.distance
        ):
            self._ranges[reading.anchor] = reading

    def add_pose(self, pose: Estimate) -> None:
        if pose.floor != self._floor:
            self._floor = pose.floor
            self._path.clear()
        x, y, z = pose.position.tolist()
        if not self._path or math.hypot(x - self._path[-1].x, y - self._path[-1].y) >= PATH_SPACING:
            self._path.append(Point(x=x, y=y, z=z))

    def draw(self, status: Status, pose: Estimate | None, now: float) -> MarkerArray:
        markers = [self.eraser()]
        anchors = {name: anchor.position for name, anchor in self._site.anchors.items()}
        markers += self._findings(status, {name: at for name, at in anchors.items() if self._is_here(name)})
        anchors = {name: at for name, at in {**anchors, **status.places}.items() if self._is_here(name)}
        lamps = {name: lamp.position for name, lamp in self._site.luminaires.items() if self._is_here(name)}
        for group, shape, positions in (("anchors", Marker.CUBE, anchors), ("lamps", Marker.SPHERE, lamps)):
            for index, (name, position) in enumerate(positions.items()):
                colour, note = _look(status, name, now)
                markers += self._named(group, index, shape, colour, position, name + note)
        for index, (name, peer) in enumerate(self._peers.items()):
            colour, note = (GREEN, "") if now - peer.stamp < RECENT else (GREY, " (silent)")
            markers += self._named("peers", index, Marker.CYLINDER, colour, peer.position, name + note)
        if pose:
            markers += self._circles(status, anchors, pose, now)
        if len(self._path) > 1:
            markers.append(self._marker("path", 0, Marker.LINE_STRIP, 0.12, PURPLE))
            markers[-1].points = list(self._path)
        return MarkerArray(markers=markers)

    def eraser(self) -> Marker:
        marker = Marker(action=Marker.DELETEALL)
        marker.header.frame_id = self._frame
        return marker

    def draw_robot(self, pose: Estimate, has_heading: bool) -> MarkerArray:
        """A dart, or a disc while the heading is unknown, and the position's 95% ellipse."""
        x, y, z = pose.position.tolist()
        colour, shape, size = (PURPLE, _DART, 1.0) if has_heading else (ORANGE, _DISC, 0.6)
        # Above the circles and the path, in a view from the top.
        body = self._marker("robot", 0, Marker.TRIANGLE_LIST, size, colour, (x, y, z + 1.0))
        body.points = _points(shape)
        _, _, body.pose.orientation.z, body.pose.orientation.w = yaw_quaternion(pose.yaw)
        ellipse = self._marker("robot", 1, Marker.LINE_STRIP, 0.06, colour, (x, y, z + 1.1))
        variances, axes = np.linalg.eigh(pose.covariance[:2, :2])
        ellipse.points = _points(((_TURN[::2] * np.sqrt(5.99 * abs(variances))) @ axes.T).tolist())
        label = self._label("robot", 2, colour, (x, y, z + 1.0), "heading unknown")
        label.action = Marker.DELETE if has_heading else Marker.ADD
        return MarkerArray(markers=[body, ellipse, label])

    def draw_particles(self, particles: Array) -> Marker:
        elevation = elevation_of(self._site, self._floor)
        marker = self._marker("particles", 0, Marker.POINTS, 0.2, BLUE, (0.0, 0.0, elevation))
        drawn = particles[:: math.ceil(len(particles) / PARTICLES_DRAWN)]
        marker.points = _points(drawn.tolist())
        return marker

    def _is_here(self, name: str) -> bool:
        """Seen from the top, the anchors and lamps of other floors would hide those of this one."""
        return self._floor is None or self._floors.get(name) in (None, self._floor)

    def _findings(self, status: Status, listed: Mapping[str, Vector]) -> Iterator[Marker]:
        """An arrow from each anchor as listed to where it was found."""
        moved = [(listed[name], place) for name, place in status.places.items() if name in listed]
        for index, ends in enumerate(ends for ends in moved if math.dist(*ends) > self._unit):
            arrow = self._marker("findings", index, Marker.ARROW, 0.5, RED if status.findings else GREEN)
            arrow.points, arrow.scale.x = (
                [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in ends],
                0.15 * self._unit,
            )
            yield arrow

    def _circles(
        self, status: Status, anchors: Mapping[str, Vector], pose: Estimate, now: float
    ) -> Iterator[Marker]:
        """Where each range's sphere cuts the level of the tag."""
        for index, (name, reading) in enumerate(self._ranges.items()):
            if name not in anchors:
                continue
            x, y, z = anchors[name]
            level = pose.position[2] + (self._robot.lever_arm(reading.tag) or ORIGIN)[2]
            rise = abs(z - level)
            if now - reading.stamp < CIRCLE_LIFE and reading.distance > rise:
                radius = math.sqrt(reading.distance - rise) * math.sqrt(reading.distance + rise)
                colour, _ = _look(status, name, now)
                faint = ColorRGBA(r=colour.r, g=colour.g, b=colour.b, a=0.45)
                circle = self._marker("ranges", index, Marker.LINE_STRIP, 0.05, faint, (x, y, level))
                circle.points = _points((radius * cos, radius * sin) for cos, sin in _TURN)
                yield circle

    def _named(
        self, group: str, index: int, shape: int, colour: ColorRGBA, at: Vector, text: str
    ) -> list[Marker]:
        label = self._label(f"{group} names", index, colour, at, text)
        return [self._marker(group, index, shape, 0.7, colour, at), label]

    def _label(self, group: str, index: int, colour: ColorRGBA, at: Vector, text: str) -> Marker:
        """Beside its subject as seen from the top, on the side away from the middle of the site."""
        beside = at[0], at[1] + math.copysign(1.9 * self._unit, at[1] - self._centre_y), at[2]
        label = self._marker(group, index, Marker.TEXT_VIEW_FACING, 1.0, colour, beside)
        # rviz takes this for the width of a space, which is otherwise that of several letters.
        label.text, label.scale.x = text, 0.4 * self._unit
        return label

    def _marker(
        self, group: str, index: int, shape: int, size: float, colour: ColorRGBA, at: Vector = ORIGIN
    ) -> Marker:
        marker = Marker(ns=group, id=index, type=shape, color=colour)
        marker.header.frame_id = self._frame
        marker.pose.position.x, marker.pose.position.y, marker.pose.position.z = map(float, at)
        marker.scale.x = marker.scale.y = marker.scale.z = size * self._unit
        return marker


def _points(level: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(x=x, y=y) for x, y in level]


def _look(status: Status, name: str, now: float) -> tuple[ColorRGBA, str]:
    source = status.sources.get(name) or status.sources.get(bearing_source(name))
    if source is None or not is_heard(source, now):
        return GREY, " (silent)"
    if source.misplaced or any(name in finding.anchors for finding in status.findings):
        return RED, " (misplaced)"
    return (ORANGE, " (blocked)") if is_blocked(source) else (BLUE, "")
