"""The published cooperative methods, by name. They get their peers from the `Agent` that runs them."""

from indoor_loc.cooperative.sils import Sils
from indoor_loc.cooperative.unils import Unils
from indoor_loc.inertial.stepping import Stepping
from indoor_loc.measurements import PeerRange
from indoor_loc.methods import Method

_PEERS = (frozenset({PeerRange}),)

METHODS = (
    Method(
        "sils-basic",
        "one fix a round from ranges to three peers or more, averaged over both directions",
        _PEERS,
        lambda site, robot, _rate: Sils(site, robot, permutes=False),
    ),
    Method(
        "sils",
        "sils-basic with permutation of five references or more",
        _PEERS,
        lambda site, robot, _rate: Sils(site, robot, permutes=True),
    ),
    Method(
        "unils",
        "Kalman filter on steps and ranges to one peer or more, from a known start",
        _PEERS,
        lambda site, robot, _rate: Stepping(Unils(site, robot), robot),
    ),
)
