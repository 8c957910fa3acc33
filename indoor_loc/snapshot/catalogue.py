"""The solver for each kind of reading, and the snapshot method's entry in the list of methods."""

from indoor_loc.angles.intersection import BearingSolver
from indoor_loc.light.locator import LightLocator
from indoor_loc.measurements import Bearing, GnssFix, Light, Range, RangeDifference, Rssi
from indoor_loc.methods import Method
from indoor_loc.snapshot.estimator import Snapshot, SolverFactory
from indoor_loc.snapshot.gnss import GnssSolver
from indoor_loc.snapshot.radio import RangeSolver, TdoaSolver
from indoor_loc.snapshot.signals import SignalSolver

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
        lambda site, robot, _rate: Snapshot(site, robot, SOLVERS),
    ),
)
