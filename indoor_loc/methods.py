"""Estimators by name, as `--method` and fusion_node's `method` parameter choose them."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from importlib import import_module

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimator
from indoor_loc.estimators.checker.checked import Checked
from indoor_loc.estimators.checker.diagnosis import Diagnosis
from indoor_loc.estimators.corrections import correcting
from indoor_loc.estimators.fleet.agent import TRACKER, Agent
from indoor_loc.estimators.floors.flying import Flying
from indoor_loc.estimators.floors.levels import restacked
from indoor_loc.estimators.floors.storeyed import Storeyed, with_floors
from indoor_loc.estimators.method import DEFAULT_RATE, Method, Setup
from indoor_loc.estimators.walls.catalogue import WALLED_TRACKER, method_for_walls
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.robot import Robot
from indoor_loc.site import Site

DEFAULT_METHOD = "auto"
_CHECKED = TRACKER, WALLED_TRACKER, "particles"

# Each has a catalogue module with a METHODS tuple. A search by name imports no more of them than it must.
_PACKAGES = (
    "estimators.tracker",
    "estimators.walls",
    "estimators.particles",
    "estimators.snapshot",
    "published.meunier",
    "published.de_melo",
    "published.giaconi",
    "published.velapatino_nagendra",
    "published.maghdid",
)


def all_methods() -> dict[str, Method]:
    return {method.name: method for method in _methods()}


def find_method(name: str, site: Site, robot: Robot) -> Method:
    """`auto` goes by the site and robot alone, so that replay and the live node choose alike."""
    if name == DEFAULT_METHOD:
        name = method_for_walls(site, robot) or TRACKER
    for method in _methods():
        if method.name == name:
            return method
    raise InputError(f"unknown method {name!r}; choose from {', '.join([DEFAULT_METHOD, *all_methods()])}")


def create_estimator(
    site: Site,
    robot: Robot,
    method: str = DEFAULT_METHOD,
    rate: float = DEFAULT_RATE,
    executor: Executor | None = None,
) -> Estimator:
    """The default methods check the installation as they run: on `executor`, or else between two poses."""
    chosen = find_method(method, site, robot)
    floor_plan = read_floor_plan(site.map) if chosen.uses_walls and site.map else None
    plans = {n: read_floor_plan(own.map) for n, own in site.floors.items() if chosen.uses_walls and own.map}

    def create(site: Site, robot: Robot) -> Estimator:
        return chosen.create(Setup(site, robot, rate, floor_plan, plans))

    def on_one_floor(site: Site) -> Estimator:
        if chosen.name in _CHECKED:
            return Checked(site, robot, create, executor)
        return correcting(create(site, robot), robot.corrections)

    # A snapshot from a radio map names the floor of each scan by itself.
    if chosen.name == "snapshot" and not site.floors:
        return on_one_floor(site)
    return with_floors(site, robot, on_one_floor)


def create_agent(
    name: str,
    site: Site,
    robot: Robot,
    method: str = DEFAULT_METHOD,
    rate: float = DEFAULT_RATE,
    executor: Executor | None = None,
) -> Agent:
    """A member of a fleet. For it `auto` is always the tracker, since the particle filter takes no peers."""
    method = TRACKER if method == DEFAULT_METHOD else method
    return Agent(name, site, robot, method, create_estimator(site, robot, method, rate, executor), executor)


def diagnosis_of(estimator: Estimator) -> Diagnosis | None:
    """What the checker within it last concluded, if it has one."""
    if isinstance(estimator, Agent):
        return diagnosis_of(estimator.aided)
    if isinstance(estimator, Flying):
        return diagnosis_of(estimator.behind)
    if isinstance(estimator, Storeyed):
        flat = diagnosis_of(estimator.behind)
        return flat and replace(flat, site=restacked(flat.site, estimator.site))
    return estimator.diagnosis if isinstance(estimator, Checked) else None


def _methods() -> Iterator[Method]:
    for package in _PACKAGES:
        yield from import_module(f"indoor_loc.{package}.catalogue").METHODS
