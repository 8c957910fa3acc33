"""The published methods that count steps, by name. docs/pedestrians.md cites their source."""

from collections.abc import Callable

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimator
from indoor_loc.inertial.published import RangesAndSteps, StepsAlone
from indoor_loc.inertial.stepping import Stepping
from indoor_loc.measurements import Imu, Range, Step
from indoor_loc.methods import Method
from indoor_loc.robot import Robot
from indoor_loc.site import Site


def _walking(name: str, summary: str, estimator: Callable[[Site, Robot], Estimator], *needs: type) -> Method:
    def create(site: Site, robot: Robot, _rate: float) -> Estimator:
        if robot.platform != "pedestrian":
            raise InputError(f"{name} counts steps, so it needs platform: pedestrian")
        return Stepping(estimator(site, robot), robot)

    return Method(name, summary, (frozenset({Imu, *needs}), frozenset({Step, *needs})), create)


METHODS = (
    _walking("pdr", "steps alone, from a given start or the origin", StepsAlone),
    _walking("rtt-pdr", "nls-position-kf blended with steps, with feedback", RangesAndSteps, Range),
)
