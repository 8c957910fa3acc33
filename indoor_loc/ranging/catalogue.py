"""The published ranging methods, by name. docs/methods.md cites their sources."""

from functools import partial

from indoor_loc.measurements import Range
from indoor_loc.methods import Method
from indoor_loc.ranging.histories import AVERAGING_WINDOW, Averaged, Extrapolated, Filtered
from indoor_loc.ranging.multilateration import linear_fix, nonlinear_fix
from indoor_loc.ranging.pipeline import Recipe, SweepEstimator
from indoor_loc.ranging.shi import shi_fix, shi_unknowns
from indoor_loc.ranging.unscented import UnscentedEstimator

_RANGES = (frozenset({Range}),)


def _per_sweep(name: str, summary: str, recipe: Recipe) -> Method:
    return Method(name, summary, _RANGES, lambda site, robot, _rate: SweepEstimator(site, robot, recipe))


def _unscented(name: str, summary: str, sequential: bool) -> Method:
    return Method(name, summary, _RANGES, lambda site, robot, _: UnscentedEstimator(site, robot, sequential))


def _shi(modified: bool) -> Recipe:
    return Recipe(partial(shi_fix, modified=modified), anchors_needed=shi_unknowns)


_weighted_fix = partial(linear_fix, weighted=True)
_accelerating = partial(Filtered, accelerating=True)
_nls = partial(Recipe, nonlinear_fix)

METHODS = (
    _per_sweep("ls", "linear least squares", Recipe(linear_fix)),
    _per_sweep("wls", "weighted linear least squares", Recipe(_weighted_fix)),
    _unscented("ukf", "unscented Kalman filter, one step a sweep", sequential=False),
    _unscented("sukf", "unscented Kalman filter, one step a reading", sequential=True),
    _per_sweep("de", "direct extrapolation of each range, then ls", Recipe(linear_fix, Extrapolated)),
    _per_sweep("shi", "position and velocity from one sweep, one sweep late", _shi(modified=False)),
    _per_sweep("shi-modified", "position and velocity at the end of each sweep", _shi(modified=True)),
    _per_sweep("kels-cv", "constant-velocity range filters, then ls", Recipe(linear_fix, Filtered)),
    _per_sweep("kewls-cv", "constant-velocity range filters, then wls", Recipe(_weighted_fix, Filtered)),
    _per_sweep("kels-ca", "constant-acceleration range filters, then ls", Recipe(linear_fix, _accelerating)),
    _per_sweep(
        "kewls-ca", "constant-acceleration range filters, then wls", Recipe(_weighted_fix, _accelerating)
    ),
    _per_sweep("nls", "nonlinear least squares on squared ranges", _nls()),
    _per_sweep("nls-subtract", "nls on each range less its sigma", _nls(subtract_sigma=True)),
    _per_sweep("nls-select", "nls on the four ranges of least sigma", _nls(select_by_sigma=True)),
    _per_sweep("nls-subtract-select", "both corrections", _nls(subtract_sigma=True, select_by_sigma=True)),
    _per_sweep(
        "nls-average", "one-second mean of each range, then nls", _nls(Averaged, lag=AVERAGING_WINDOW / 2)
    ),
    _per_sweep("nls-range-kf", "range filters, then nls", _nls(Filtered)),
    _per_sweep("nls-position-kf", "nls, then a position filter", _nls(smooth_positions=True)),
    _per_sweep("nls-cascade", "range filters, nls, a position filter", _nls(Filtered, smooth_positions=True)),
)
