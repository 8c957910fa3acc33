"""Planar PyFG factor graphs (MIT Marine Robotics Group) as the recordings of a fleet.

A pose's name is its robot's letter and a number. Vertices hold the truth, and landmarks become anchors.
"""

import cmath
import math
import string
from collections import defaultdict
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path

import numpy as np

from indoor_loc.core.screening import MAX_STAMP
from indoor_loc.errors import InputError
from indoor_loc.measurements import Measurement, Odometry, Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.recordings.text import limited_lines, open_text, quoted
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

ROBOT = Robot("wheeled", height=0.0)
FIELDS = {"VERTEX_SE2": 5, "VERTEX_XY": 3, "EDGE_SE2": 12, "EDGE_RANGE": 5}
SHORTEST_MOVE = 1e-9
"""Seconds. Over less, a velocity may overflow."""


@dataclass
class _Graph:
    anchors: dict[str, Anchor] = field(default_factory=dict)
    truth: dict[str, dict[float, list[float]]] = field(default_factory=lambda: defaultdict(dict))
    moves: dict[str, list[list[float]]] = field(default_factory=lambda: defaultdict(list))
    ranges: list[tuple[float, str, str, float, float]] = field(default_factory=list)

    def take(self, kind: str, words: list[str]) -> None:
        if len(words) != FIELDS[kind]:
            raise ValueError(f"{kind} takes {FIELDS[kind]} values, not {len(words)}")
        if kind == "VERTEX_XY":
            x, y = _numbers(words[1:])
            self.anchors[words[0]] = Anchor((x, y, 0.0))
        elif kind == "VERTEX_SE2":
            stamp, *pose = _numbers([words[0], *words[2:]])
            self.truth[_robot_of(words[1])][stamp] = pose
        elif kind == "EDGE_SE2":
            self.moves[_robot_of(words[1])].append(_numbers([words[0], *words[3:6]]))
        else:
            stamp, distance, variance = _numbers([words[0], *words[3:]])
            for end in words[1:3]:
                _robot_of(end)
            self.ranges.append((stamp, words[1], words[2], distance, math.sqrt(abs(variance))))


def read_pyfg(path: Path) -> dict[str, Recording]:
    graph, ignored = _Graph(), set()
    with open_text(path) as file:
        for number, line in enumerate(limited_lines(file, path), 1):
            kind, *words = line.split() or ["#"]
            try:
                if kind in FIELDS:
                    graph.take(kind, words)
                elif kind.startswith(("VERTEX_SE3", "EDGE_SE3")):
                    raise ValueError("only planar graphs can be read")
                elif kind.startswith(("VERTEX", "EDGE")):
                    ignored.add(kind)
                elif not kind.startswith("#"):
                    raise ValueError(f"{quoted(kind)} is neither a vertex nor an edge")
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    readings = {name: _odometry(graph.moves[name], min(truth)) for name, truth in graph.truth.items()}
    for stamp, *endpoints, distance, sigma in graph.ranges:
        near, far = sorted(map(str, endpoints), key=graph.anchors.__contains__)
        if _robot_of(near) in readings:
            other = far if far in graph.anchors else _robot_of(far)
            readings[_robot_of(near)].append(Range(stamp, other, distance, sigma))
    if not any(readings.values()):
        raise InputError(f"{path}: holds no robot with poses and edges")
    notices = tuple(f"{path}: {quoted(kind)} lines are ignored" for kind in sorted(ignored))
    return {
        name: _recording(graph, name, own, path, notices) for name, own in sorted(readings.items()) if own
    }


def _robot_of(pose: str) -> str:
    if not (robot := pose.rstrip(string.digits)).isalpha():
        raise ValueError(f"{quoted(pose)} is not a pose's name, which is a letter and a number")
    return robot


def _numbers(words: list[str]) -> list[float]:
    numbers = [float(word) for word in words]
    if not all(abs(number) <= MAX_STAMP for number in numbers):
        raise ValueError("a value is not finite, or far too large")
    return numbers


def _odometry(moves: list[list[float]], start: float) -> list[Measurement]:
    readings: list[Measurement] = []
    for stamp, ahead, left, turn in sorted(moves):
        if stamp - start >= SHORTEST_MOVE:
            # An edge is in the frame at its start, and a velocity in the frame midway.
            velocity = complex(ahead, left) * cmath.exp(-0.5j * turn) / (stamp - start)
            readings.append(Odometry(stamp, velocity.real, turn / (stamp - start), velocity.imag))
            start = stamp
    return readings


def _recording(
    graph: _Graph, name: str, readings: list[Measurement], path: Path, notices: tuple[str, ...]
) -> Recording:
    readings.sort(key=attrgetter("stamp"))
    rows = np.array([(stamp, *pose) for stamp, pose in sorted(graph.truth[name].items())])
    span = readings[0].stamp, readings[-1].stamp
    truth = Truth(rows[:, 0], rows[:, 1:3], rows[:, 3])
    kinds = frozenset(map(type, readings))
    return Recording(Site(graph.anchors), ROBOT, readings.__iter__, kinds, span, truth, notices, (path,))
