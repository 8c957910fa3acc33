"""The tracker's entry in the list of methods."""

from indoor_loc.fusion.tracker import Tracker
from indoor_loc.inertial.stepping import Stepping
from indoor_loc.measurements import Light, Range, RangeDifference
from indoor_loc.methods import DEFAULT_METHOD, Method

METHODS = (
    Method(
        DEFAULT_METHOD,
        "fuses every raw reading, and learns each sensor's errors as it runs",
        (frozenset({Range}), frozenset({RangeDifference}), frozenset({Light})),
        lambda site, robot, rate: Stepping(Tracker(site, robot, rate), robot),
    ),
)
