"""The topics for rviz. No marker is drawn while nobody looks."""

import math
import time
from array import array
from pathlib import Path

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate, Estimator
from indoor_loc.estimators.particles.estimator import HasParticles
from indoor_loc.models.floor_plan import FREE, UNKNOWN, WALL, FloorPlan
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.robot import Robot
from indoor_loc.ros.extent import elevation_of
from indoor_loc.ros.markers import Scene
from indoor_loc.ros.messages import LATCHED
from indoor_loc.site import Site

MARKER_PERIOD = 0.5
MAX_GRID_SIDE = 2000


class Display:
    def __init__(self, node: Node, map_frame: str) -> None:
        self._logger, self._frame = node.get_logger(), map_frame
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        self._robot = node.create_publisher(MarkerArray, "robot_markers", 1)
        self._plans = node.create_publisher(OccupancyGrid, "floor_plan", LATCHED)
        self._site: Site | None = None
        self._floor: int | None = None
        self._next_drawing = 0.0

    def restart(self, site: Site, robot: Robot) -> None:
        self.scene = Scene(site, robot, self._frame)
        if site is not self._site:  # Now, since reading a large plan would later hold up the poses.
            paths = dict.fromkeys(site.map_on(floor) for floor in (None, *site.floors))
            self._grids = {path: to_grid(self._read_plan(path), self._frame) for path in paths}
            self._site = site
            self._draw_plan(site, None)

    def show_pose(self, pose: Estimate, has_heading: bool) -> None:
        if self._site and pose.floor != self._floor:
            self._draw_plan(self._site, pose.floor)
        self.scene.add_pose(pose)
        if self._robot.get_subscription_count():
            self._robot.publish(self.scene.draw_robot(pose, has_heading))

    def draw(self, estimator: Estimator, pose: Estimate | None, now: float) -> None:
        if time.monotonic() < self._next_drawing:
            return
        self._next_drawing = time.monotonic() + MARKER_PERIOD
        if self._markers.get_subscription_count():
            drawn = self.scene.draw(estimator.status(), pose, now)
            if isinstance(estimator, HasParticles) and len(particles := estimator.particles()):
                drawn.markers.append(self.scene.draw_particles(particles))
            self._markers.publish(drawn)
        if pose is None and self._robot.get_subscription_count():
            self._robot.publish(MarkerArray(markers=[self.scene.eraser()]))

    def _draw_plan(self, site: Site, floor: int | None) -> None:
        self._floor, grid = floor, self._grids[site.map_on(floor)]
        grid.info.origin.position.z = elevation_of(site, floor)
        self._plans.publish(grid)

    def _read_plan(self, path: Path | None) -> FloorPlan:
        try:
            if path:
                return read_floor_plan(path)
        except (InputError, OSError) as error:
            self._logger.warning(f"The floor plan cannot be drawn: {error}")
        # rviz would otherwise keep the last site's plan, or warn that it has none.
        return FloorPlan(np.full((1, 1), UNKNOWN, dtype=np.int8), 0.001)


def to_grid(plan: FloorPlan, frame: str) -> OccupancyGrid:
    """A large plan is coarsened, and keeps its thinnest walls."""
    cells = np.full(plan.cells.shape, -1, dtype=np.int8)
    cells[plan.cells == FREE], cells[plan.cells == WALL] = 0, 100
    side = math.ceil(max(cells.shape) / MAX_GRID_SIDE)
    for axis in range(2):
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], side), axis)
    grid = OccupancyGrid(data=array("b", cells.tobytes()))
    grid.header.frame_id, info = frame, grid.info
    info.resolution, info.height, info.width = float(plan.resolution * side), len(cells), len(cells[0])
    info.origin.position.x, info.origin.position.y, yaw = map(float, plan.origin)
    _, _, info.origin.orientation.z, info.origin.orientation.w = yaw_quaternion(yaw)
    return grid
