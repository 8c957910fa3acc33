"""The tracker's entry in the list of methods."""

from indoor_loc.estimate import Estimator
from indoor_loc.estimators.method import Method, Setup
from indoor_loc.estimators.stepping import Stepping
from indoor_loc.estimators.tracker.sensors.fingerprints import Fingerprinting
from indoor_loc.estimators.tracker.sensors.suite import SENSORS
from indoor_loc.estimators.tracker.tracker import Tracker
from indoor_loc.measurements import Rssi
from indoor_loc.models.fingerprint.radio_map import radio_maps_of
from indoor_loc.robot import Robot
from indoor_loc.site import Site


def with_front_ends(tracker: Tracker, site: Site, robot: Robot) -> Estimator:
    """Behind what turns a walker's IMU into steps, and signal strengths into fixes."""
    estimator = Fingerprinting(tracker, site, robot) if radio_maps_of(site) else tracker
    return Stepping(estimator, robot) if robot.platform == "pedestrian" else estimator


def create_tracker(setup: Setup) -> Estimator:
    return with_front_ends(Tracker(setup.site, setup.robot, setup.rate), setup.site, setup.robot)


METHODS = (
    Method(
        "tracker",
        "fuses every raw reading, and learns each sensor's errors as it runs",
        tuple(frozenset({kind}) for kind in (*SENSORS, Rssi)),
        create_tracker,
    ),
)
