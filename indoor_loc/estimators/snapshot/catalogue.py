"""The solver for each kind of reading, and the snapshot method's entry in the list of methods."""

from indoor_loc.estimators.method import Method
from indoor_loc.estimators.snapshot.bearings import BearingSolver
from indoor_loc.estimators.snapshot.estimator import Snapshot, SolverFactory
from indoor_loc.estimators.snapshot.fingerprints import SignalSolver
from indoor_loc.estimators.snapshot.gnss import GnssSolver
from indoor_loc.estimators.snapshot.light import LightLocator
from indoor_loc.estimators.snapshot.radio import RangeSolver, TdoaSolver
from indoor_loc.measurements import Bearing, GnssFix, Light, Range, RangeDifference, Rssi

SOLVERS: dict[type, SolverFactory] = {
    Range: RangeSolver,
    RangeDifference: TdoaSolver,
    Light: LightLocator,
    Bearing: BearingSolver,
    GnssFix: GnssSolver,
    Rssi: SignalSolver,
}

METHODS = (
    Method(
        "snapshot",
        "one independent, robust fix per time stamp",
        tuple(frozenset({kind}) for kind in SOLVERS),
        lambda setup: Snapshot(setup.site, setup.robot, SOLVERS),
    ),
)
