"""De Melo's methods, by name."""

from collections.abc import Callable
from functools import partial

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimator
from indoor_loc.estimators.method import Method, Setup
from indoor_loc.estimators.stepping import Stepping
from indoor_loc.measurements import Imu, Range, Step
from indoor_loc.published.de_melo.nls import nonlinear_fix
from indoor_loc.published.de_melo.smart_pdr import SmartPdr
from indoor_loc.published.de_melo.walking import RangesAndSteps, StepsAlone
from indoor_loc.published.range_histories import AVERAGING_WINDOW, Averaged, Filtered
from indoor_loc.published.sweep_pipeline import Recipe, per_sweep
from indoor_loc.robot import Robot
from indoor_loc.site import Site


def _walking(name: str, summary: str, estimator: Callable[[Site, Robot], Estimator], *needs: type) -> Method:
    def create(setup: Setup) -> Estimator:
        if setup.robot.platform != "pedestrian":
            raise InputError(f"{name} counts steps, so it needs platform: pedestrian")
        # SmartPDR needs the device to point the way, so it runs only where the robot file asks for it.
        pedometer = SmartPdr(setup.robot) if setup.robot.walker.stride == "smartpdr" else None
        return Stepping(estimator(setup.site, setup.robot), setup.robot, pedometer)

    return Method(name, summary, (frozenset({Imu, *needs}), frozenset({Step, *needs})), create)


_nls = partial(Recipe, nonlinear_fix)

METHODS = (
    per_sweep("nls", "nonlinear least squares on squared ranges", _nls()),
    per_sweep("nls-subtract", "nls on each range less its sigma", _nls(subtract_sigma=True)),
    per_sweep("nls-select", "nls on the four ranges of least sigma", _nls(select_by_sigma=True)),
    per_sweep("nls-subtract-select", "both corrections", _nls(subtract_sigma=True, select_by_sigma=True)),
    per_sweep(
        "nls-average", "one-second mean of each range, then nls", _nls(Averaged, lag=AVERAGING_WINDOW / 2)
    ),
    per_sweep("nls-range-kf", "range filters, then nls", _nls(Filtered)),
    per_sweep("nls-position-kf", "nls, then a position filter", _nls(smooth_positions=True)),
    per_sweep("nls-cascade", "range filters, nls, a position filter", _nls(Filtered, smooth_positions=True)),
    _walking("pdr", "steps alone, from a given start or the origin", StepsAlone),
    _walking("rtt-pdr", "nls-position-kf blended with steps, with feedback", RangesAndSteps, Range),
)
