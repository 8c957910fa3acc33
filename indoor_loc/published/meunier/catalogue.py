"""Meunier's methods, by name."""

from functools import partial

from indoor_loc.estimate import Estimator
from indoor_loc.estimators.method import Method, Setup
from indoor_loc.estimators.snapshot.multilateration import linear_fix
from indoor_loc.measurements import Light, Range, RangeDifference
from indoor_loc.published.meunier.hybrid import LightTdoaFilter
from indoor_loc.published.meunier.shi import shi_fix, shi_unknowns
from indoor_loc.published.meunier.tuning import TunedSweepEstimator, Tuning, Ungated
from indoor_loc.published.meunier.unscented import UnscentedEstimator
from indoor_loc.published.range_histories import Extrapolated, Filtered
from indoor_loc.published.sweep_pipeline import Recipe, per_sweep
from indoor_loc.robot import Robot
from indoor_loc.site import Site

_RANGES = (frozenset({Range}),)


def _range_methods(tuning: Tuning | None) -> tuple[Method, ...]:
    def sweeps(name: str, summary: str, recipe: Recipe) -> Method:
        if tuning is None:
            return per_sweep(name, summary, recipe)
        return Method(name, summary, _RANGES, lambda s: TunedSweepEstimator(s.site, s.robot, recipe, tuning))

    def unscented(name: str, summary: str, sequential: bool) -> Method:
        return Method(
            name, summary, _RANGES, lambda s: UnscentedEstimator(s.site, s.robot, sequential, tuning)
        )

    def shi(modified: bool) -> Recipe:
        solve = partial(shi_fix, modified=modified)
        return Recipe(solve) if tuning else Recipe(solve, anchors_needed=shi_unknowns)

    weighted_fix = partial(linear_fix, weighted=True)
    steady: type[Ungated | Filtered] = Ungated if tuning else Filtered
    accelerating = partial(steady, accelerating=True)
    return (
        sweeps("ls", "linear least squares", Recipe(linear_fix)),
        sweeps("wls", "weighted linear least squares", Recipe(weighted_fix)),
        unscented("ukf", "unscented Kalman filter, one step a sweep", sequential=False),
        unscented("sukf", "unscented Kalman filter, one step a reading", sequential=True),
        sweeps("de", "direct extrapolation of each range, then ls", Recipe(linear_fix, Extrapolated)),
        sweeps("shi", "position and velocity from one sweep, one sweep late", shi(modified=False)),
        sweeps("shi-modified", "position and velocity at the end of each sweep", shi(modified=True)),
        sweeps("kels-cv", "constant-velocity range filters, then ls", Recipe(linear_fix, steady)),
        sweeps("kewls-cv", "constant-velocity range filters, then wls", Recipe(weighted_fix, steady)),
        sweeps("kels-ca", "constant-acceleration range filters, then ls", Recipe(linear_fix, accelerating)),
        sweeps(
            "kewls-ca", "constant-acceleration range filters, then wls", Recipe(weighted_fix, accelerating)
        ),
    )


def create_tuned(site: Site, robot: Robot, method: str, tuning: Tuning) -> Estimator:
    """The range method of that name, under the thesis's conditions."""
    return {each.name: each for each in _range_methods(tuning)}[method].create(Setup(site, robot))


METHODS = (
    *_range_methods(None),
    Method(
        "light-tdoa-kf",
        "light and TDoA fixes in a constant-velocity Kalman filter",
        (frozenset({Light, RangeDifference}),),
        lambda setup: LightTdoaFilter(setup.site, setup.robot),
    ),
)
