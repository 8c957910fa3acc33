"""The walled tracker's entry in the list of methods, and which method suits a site that has a plan."""

from dataclasses import replace

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate, Estimator, Status
from indoor_loc.estimators.method import Setup
from indoor_loc.estimators.tracker import catalogue as tracker
from indoor_loc.estimators.walls.walled_tracker import WalledTracker
from indoor_loc.measurements import Measurement, OnFloor
from indoor_loc.models.fingerprint.radio_map import radio_maps_of
from indoor_loc.robot import Robot
from indoor_loc.site import Site

WALLED_TRACKER = "walled-tracker"


def method_for_walls(site: Site, robot: Robot) -> str | None:
    """None without a plan, and for a drone, which may fly over what the plan shows."""
    if robot.platform == "free" or not (site.map or any(floor.map for floor in site.floors.values())):
        return None
    # Beside a radio map, Wi-Fi and BLE anchors are more likely heard than ranged to.
    heard = {name for radio_map in radio_maps_of(site) for name in radio_map.transmitters}
    ranged = any(
        name not in heard and not (heard and anchor.radio in ("wifi", "ble"))
        for name, anchor in {**site.anchors, **site.unplaced}.items()
    )
    return (
        "particles" if robot.platform == "pedestrian" and not (ranged or site.luminaires) else WALLED_TRACKER
    )


class _BehindFrontEnds:
    """Implements `Estimator`. The front end for scans keeps `OnFloor` to itself, but walls need it."""

    def __init__(self, setup: Setup) -> None:
        if not (setup.floor_plan or setup.floor_plans):
            raise InputError(f"{WALLED_TRACKER} needs a map in the site file")
        self._tracker, self._scanning = WalledTracker(setup), bool(radio_maps_of(setup.site))
        self._front: Estimator = tracker.with_front_ends(self._tracker, setup.site, setup.robot)

    def add(self, reading: Measurement) -> None:
        self._front.add(reading)
        if self._scanning and type(reading) is OnFloor:
            self._tracker.add(reading)

    def poses_until(self, stamp: float) -> list[Estimate]:
        return self._front.poses_until(stamp)

    def status(self) -> Status:
        return self._front.status()


METHODS = (
    replace(
        tracker.METHODS[0],
        name=WALLED_TRACKER,
        summary="the tracker, kept within the walls of the site's map while its position is vague",
        create=_BehindFrontEnds,
        uses_walls=True,
    ),
)
