"""Nonlinear least squares on squared ranges."""

import numpy as np

from indoor_loc.core.deferred import optimize
from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Sweep, lengths_of, offsets_from
from indoor_loc.estimators.snapshot.multilateration import MIN_WEIGHTED_RANGE, WIDEST_SIGMA, linear_fix


def nonlinear_fix(layout: Layout, sweep: Sweep) -> Fix | None:
    """Minimises sum (|p - anchor|^2 - range^2)^2 from the linear fix, so no bad fix traps the next.

    The solver is SciPy's and not core.least_squares, because the thesis's is.
    """
    if (start := linear_fix(layout, sweep)) is None:
        return None

    def residuals(position: Array) -> Array:
        return lengths_of(offsets_from(sweep.ends, position)) ** 2 - sweep.distances**2

    def jacobian(position: Array) -> Array:
        return 2 * offsets_from(sweep.ends, position)[:, : layout.axes]

    position = optimize.leastsq(residuals, start.position, Dfun=jacobian, full_output=True, xtol=1e-6)[0]
    spreads = 4 * (sweep.distances**2 + MIN_WEIGHTED_RANGE**2) * sweep.variances
    rows, prior = jacobian(position) / spreads.mean() ** 0.5, np.eye(layout.axes) / WIDEST_SIGMA**2
    inverse = np.linalg.inv(rows.T @ rows + prior)
    return Fix(position, inverse @ ((rows.T * spreads / spreads.mean()) @ rows + prior) @ inverse)
