"""The tracker's entry in the list of methods."""

from indoor_loc.estimate import Estimator
from indoor_loc.fusion.sensors.fingerprints import Fingerprinting
from indoor_loc.fusion.sensors.suite import SENSORS
from indoor_loc.fusion.tracker import Tracker
from indoor_loc.inertial.stepping import Stepping
from indoor_loc.measurements import Rssi
from indoor_loc.methods import Method
from indoor_loc.robot import Robot
from indoor_loc.site import Site


def with_front_ends(tracker: Tracker, site: Site, robot: Robot) -> Estimator:
    """Behind what turns a walker's IMU into steps, and signal strengths into fixes."""
    estimator = Fingerprinting(tracker, site.radio_map, robot) if site.radio_map else tracker
    return Stepping(estimator, robot) if robot.platform == "pedestrian" else estimator


METHODS = (
    Method(
        "tracker",
        "fuses every raw reading, and learns each sensor's errors as it runs",
        tuple(frozenset({kind}) for kind in (*SENSORS, Rssi)),
        lambda site, robot, rate: with_front_ends(Tracker(site, robot, rate), site, robot),
    ),
)
