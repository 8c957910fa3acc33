"""Meunier's methods, by name."""

from functools import partial

from indoor_loc.estimators.method import Method
from indoor_loc.estimators.snapshot.multilateration import linear_fix
from indoor_loc.measurements import Light, Range, RangeDifference
from indoor_loc.published.meunier.hybrid import LightTdoaFilter
from indoor_loc.published.meunier.shi import shi_fix, shi_unknowns
from indoor_loc.published.meunier.unscented import UnscentedEstimator
from indoor_loc.published.range_histories import Extrapolated, Filtered
from indoor_loc.published.sweep_pipeline import Recipe, per_sweep

_RANGES = (frozenset({Range}),)


def _unscented(name: str, summary: str, sequential: bool) -> Method:
    return Method(
        name, summary, _RANGES, lambda setup: UnscentedEstimator(setup.site, setup.robot, sequential)
    )


def _shi(modified: bool) -> Recipe:
    return Recipe(partial(shi_fix, modified=modified), anchors_needed=shi_unknowns)


_weighted_fix = partial(linear_fix, weighted=True)
_accelerating = partial(Filtered, accelerating=True)

METHODS = (
    per_sweep("ls", "linear least squares", Recipe(linear_fix)),
    per_sweep("wls", "weighted linear least squares", Recipe(_weighted_fix)),
    _unscented("ukf", "unscented Kalman filter, one step a sweep", sequential=False),
    _unscented("sukf", "unscented Kalman filter, one step a reading", sequential=True),
    per_sweep("de", "direct extrapolation of each range, then ls", Recipe(linear_fix, Extrapolated)),
    per_sweep("shi", "position and velocity from one sweep, one sweep late", _shi(modified=False)),
    per_sweep("shi-modified", "position and velocity at the end of each sweep", _shi(modified=True)),
    per_sweep("kels-cv", "constant-velocity range filters, then ls", Recipe(linear_fix, Filtered)),
    per_sweep("kewls-cv", "constant-velocity range filters, then wls", Recipe(_weighted_fix, Filtered)),
    per_sweep("kels-ca", "constant-acceleration range filters, then ls", Recipe(linear_fix, _accelerating)),
    per_sweep(
        "kewls-ca", "constant-acceleration range filters, then wls", Recipe(_weighted_fix, _accelerating)
    ),
    Method(
        "light-tdoa-kf",
        "light and TDoA fixes in a constant-velocity Kalman filter",
        (frozenset({Light, RangeDifference}),),
        lambda setup: LightTdoaFilter(setup.site, setup.robot),
    ),
)
