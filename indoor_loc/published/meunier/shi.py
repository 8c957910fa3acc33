"""Shi's two-step weighted least squares: position and velocity from one sweep.

Its second step is a single Gauss-Newton iteration by definition, so it is written out here.
"""

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Sweep
from indoor_loc.estimators.snapshot.multilateration import MIN_WEIGHTED_RANGE, MIN_WIDTH, is_level, width_of
from indoor_loc.estimators.snapshot.priors import START_SPEED
from indoor_loc.published.meunier.tuning import TunedLayout


def shi_unknowns(layout: Layout) -> int:
    """How many ranges the first step needs. Refuses a site that cannot give them."""
    unknowns, anchors = 2 * layout.axes + 3, len(layout.positions)
    if anchors < unknowns:
        raise InputError(f"needs {unknowns} anchors in {layout.axes}-D, and the site has {anchors}")
    if layout.axes == 3 and is_level(np.array(list(layout.positions.values()))):
        raise InputError("needs the robot's height, as the anchors are all at one height")
    return unknowns


def shi_fix(layout: Layout, sweep: Sweep, modified: bool) -> Fix | None:
    """The position at the end of the sweep if `modified`, else at the end of the sweep before.

    A tuned layout gets the thesis's form, with no prior on the velocity. With too few anchors its first step
    is then the solution of least norm, which depends on the origin, so it is solved in the map frame.
    """
    axes, count = layout.axes, len(sweep.ages)
    origin = layout.origin[:axes] if isinstance(layout, TunedLayout) else np.zeros(axes)
    ends = sweep.ends[:, :axes] + origin
    if width_of(ends) < MIN_WIDTH:
        return None
    lag = 0.0 if modified else float(sweep.ages.max()) * count / (count - 1)
    offsets = (lag - sweep.ages)[:, None]
    # Motion is modelled here, so it is no part of the ranges' error.
    variances = sweep.variances - [layout.agility.staleness(age) for age in sweep.ages]
    weights = (4 * (sweep.distances**2 + MIN_WEIGHTED_RANGE**2) * variances) ** -0.5
    design = np.hstack([2 * ends, 2 * offsets * ends, np.ones((count, 1)), offsets**2, 2 * offsets])
    design *= weights[:, None]
    targets = ((ends**2).sum(1) + (sweep.ends[:, axes:] ** 2).sum(1) - sweep.distances**2) * weights

    if not isinstance(layout, TunedLayout):
        # A weak prior on the velocity keeps both steps regular when the ranges are all but simultaneous.
        prior = np.diag([0.0] * axes + [1 / START_SPEED] * axes + [0.0, 1 / START_SPEED**2, 0.01])
        design, targets = np.vstack([design, prior]), np.concatenate([targets, np.zeros(len(prior))])
    state = np.linalg.lstsq(design, targets, rcond=None)[0][: 2 * axes]

    p, v, zero = state[:axes], state[axes:], np.zeros(axes)
    implied = np.concatenate([state, [-p @ p, -v @ v, -p @ v]])
    rows = design @ np.vstack([np.eye(2 * axes), np.block([[-2 * p, zero], [zero, -2 * v], [-v, -p]])])
    gain = np.linalg.pinv(rows)
    state = state + gain @ (targets - design @ implied)
    return Fix(
        state[:axes] - origin, gain[:axes] @ gain[:axes].T + layout.agility.staleness(lag) * np.eye(axes)
    )
