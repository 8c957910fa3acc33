"""Everything that the tracker carries from one step to the next."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from indoor_loc.estimators.tracker.copying import shallow
from indoor_loc.estimators.tracker.freezing import Freezing
from indoor_loc.estimators.tracker.hypotheses import Hypothesis
from indoor_loc.estimators.tracker.motion.drive import SILENT, Drive
from indoor_loc.estimators.tracker.room import Room
from indoor_loc.measurements import Measurement


@dataclass
class Belief:
    hypotheses: list[Hypothesis] = field(default_factory=list)
    """The leader first. Empty before the first fix."""
    drive: Drive = SILENT
    latest: Mapping[Hashable, Measurement] = field(default_factory=dict)
    """The last reading of each link lately heard."""
    freezing: Freezing = field(default_factory=Freezing)
    room: Room = field(default_factory=Room)
    last_input: float = -math.inf
    last_heard: float = -math.inf
    """From a position sensor."""
    first_heard: float = math.inf
    searched: float = -math.inf
    trusted: float = -math.inf
    retried: float = -math.inf
    """When the motion sensors last led, and were last given another chance."""

    def copy(self) -> "Belief":
        twin = shallow(self)
        twin.hypotheses = [hypothesis.copy() for hypothesis in self.hypotheses]
        return twin
