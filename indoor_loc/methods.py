"""Estimators by name, as `--method` and fusion_node's `method` parameter choose them."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimator
from indoor_loc.robot import Robot
from indoor_loc.site import Site

DEFAULT_METHOD = "auto"
DEFAULT_RATE = 20.0

# Each of these modules has a METHODS tuple.
_CATALOGUES = (
    "indoor_loc.fusion.catalogue",
    "indoor_loc.particles.catalogue",
    "indoor_loc.snapshot.catalogue",
    "indoor_loc.ranging.catalogue",
    "indoor_loc.inertial.catalogue",
    "indoor_loc.light.hybrid",
    "indoor_loc.gnss.hybrid",
    "indoor_loc.cooperative.catalogue",
)


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    needs: tuple[frozenset[type], ...]
    """The method applies to data that holds every kind of reading in one of these sets."""
    create: Callable[[Site, Robot, float], Estimator]
    """Takes the pose rate in Hz, which a method that gives one pose per fix ignores.

    Raises InputError when the site or robot rules the method out.
    """

    def applies_to(self, kinds: frozenset[type]) -> bool:
        return any(needed <= kinds for needed in self.needs)


def all_methods() -> dict[str, Method]:
    return {method.name: method for module in _CATALOGUES for method in import_module(module).METHODS}


def find_method(name: str, site: Site, robot: Robot) -> Method:
    """`auto` goes by the site and robot alone, so that replay and the live node choose alike."""
    if name == DEFAULT_METHOD:
        name = "particles" if robot.platform == "pedestrian" and site.map else "tracker"
    methods = all_methods()
    if name not in methods:
        raise InputError(f"unknown method {name!r}; choose from {', '.join([DEFAULT_METHOD, *methods])}")
    return methods[name]


def create_estimator(
    site: Site, robot: Robot, method: str = DEFAULT_METHOD, rate: float = DEFAULT_RATE
) -> Estimator:
    return find_method(method, site, robot).create(site, robot, rate)
