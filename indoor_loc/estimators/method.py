"""An estimator's entry in the list of methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from indoor_loc.estimate import Estimator
from indoor_loc.models.floor_plan import FloorPlan
from indoor_loc.robot import Robot
from indoor_loc.site import Site

DEFAULT_RATE = 20.0


@dataclass(frozen=True)
class Setup:
    site: Site
    robot: Robot
    rate: float = DEFAULT_RATE
    """Poses a second. A method that gives one pose per fix ignores it."""
    floor_plan: FloorPlan | None = None
    """The site's map, loaded for a method that uses walls."""
    floor_plans: Mapping[int, FloorPlan] = field(default_factory=dict)
    """Likewise, of each floor that has its own."""


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    needs: tuple[frozenset[type], ...]
    """The method applies to data that holds every kind of reading in one of these sets."""
    create: Callable[[Setup], Estimator]
    """Raises InputError when the site or robot rules the method out."""
    uses_walls: bool = False

    def applies_to(self, kinds: frozenset[type]) -> bool:
        return any(needed <= kinds for needed in self.needs)
