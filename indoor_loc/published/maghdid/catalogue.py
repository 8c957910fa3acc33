"""The published cooperative methods, by name. They get their peers from the `Agent` that runs them."""

from indoor_loc.estimators.method import Method
from indoor_loc.estimators.stepping import Stepping
from indoor_loc.measurements import PeerRange
from indoor_loc.published.maghdid.sils import Sils
from indoor_loc.published.maghdid.unils import Unils

_PEERS = (frozenset({PeerRange}),)

METHODS = (
    Method(
        "sils-basic",
        "one fix a round from ranges to three peers or more, averaged over both directions",
        _PEERS,
        lambda setup: Sils(setup.site, setup.robot, permutes=False),
    ),
    Method(
        "sils",
        "sils-basic with permutation of five references or more",
        _PEERS,
        lambda setup: Sils(setup.site, setup.robot, permutes=True),
    ),
    Method(
        "unils",
        "Kalman filter on steps and ranges to one peer or more, from a known start",
        _PEERS,
        lambda setup: Stepping(Unils(setup.site, setup.robot), setup.robot),
    ),
)
