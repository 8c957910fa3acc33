"""How each radio's ranges go wrong, before anything has been learnt. Lengths are metres."""

from dataclasses import dataclass, replace

from indoor_loc.estimators.tracker.state import Term
from indoor_loc.site import Radio


@dataclass(frozen=True)
class RadioErrors:
    noise: float
    """Scatter of good readings, to start from."""
    min_noise: float
    offset: Term
    """Antenna and circuit delay shared by all anchors."""
    scale: Term
    anchor_bias: Term
    surveyed_bias: Term
    """What is left of it where the site gives the anchor's `range_offset`."""
    tag_bias: Term
    multipath: Term
    """The error of one path, which changes as the tag moves."""
    multipath_growth: float
    """How many times larger the variance of `multipath` may be learnt to be."""
    blocked_share: float
    """Share of readings that come by a longer path, close to an anchor."""
    clear_distance: float
    """Mean distance that a signal travels before something blocks it."""
    detour: float
    """Typical excess length of a mildly blocked path, close to an anchor."""
    detour_per_metre: float
    blockage_time: float
    """Seconds for which a detour stays much the same."""


_UWB = RadioErrors(
    noise=0.4,
    min_noise=0.05,
    offset=Term(0.3),
    scale=Term(0.04),
    anchor_bias=Term(0.07, time=7200.0),
    surveyed_bias=Term(0.03, time=7200.0),
    tag_bias=Term(0.05),
    multipath=Term(0.075, time=10.0, distance=0.75),
    multipath_growth=4.0,
    blocked_share=0.15,
    clear_distance=1000.0,
    detour=0.12,
    detour_per_metre=0.005,
    blockage_time=2.0,
)

_WIFI = RadioErrors(
    noise=0.7,
    min_noise=0.3,
    offset=Term(0.8),
    scale=Term(0.01),
    anchor_bias=Term(0.15, time=7200.0),
    surveyed_bias=Term(0.1, time=7200.0),
    tag_bias=Term(0.3),
    multipath=Term(0.4, time=60.0, distance=1.0),
    multipath_growth=1.0,
    blocked_share=0.05,
    clear_distance=8.0,
    detour=0.4,
    detour_per_metre=0.07,
    blockage_time=10.0,
)

RADIOS: dict[Radio, RadioErrors] = {"uwb": _UWB, "mmwave": _UWB, "wifi": _WIFI, "ble": _WIFI}

# Anchors that keep a common clock add the errors of their paths to each other.
_SYNCHRONISED = replace(
    _UWB, multipath=Term(0.11, time=30.0, distance=1.0), multipath_growth=8.0, detour=0.18
)

TDOA_RADIOS: dict[Radio, RadioErrors] = RADIOS | {"uwb": _SYNCHRONISED, "mmwave": _SYNCHRONISED}
