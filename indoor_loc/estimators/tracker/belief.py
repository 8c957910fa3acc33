"""Everything that the tracker carries from one step to the next."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from indoor_loc.estimators.tracker.copying import shallow
from indoor_loc.estimators.tracker.hypotheses import Hypothesis
from indoor_loc.estimators.tracker.motion.inputs import NO_INPUTS, Inputs
from indoor_loc.estimators.tracker.room import Room
from indoor_loc.estimators.tracker.stuck import StuckSensors
from indoor_loc.measurements import Measurement


@dataclass
class Belief:
    hypotheses: list[Hypothesis] = field(default_factory=list)
    """The best first. Empty before the first fix."""
    earlier: tuple[Hypothesis, ...] = ()
    """While an IMU runs alone, the best of up to a second ago: something to fall back on if it fails."""
    step: int = 0
    """The last one taken."""
    inputs: Inputs = NO_INPUTS
    latest: Mapping[Hashable, Measurement] = field(default_factory=dict)
    """The last reading of each link lately heard."""
    stuck: StuckSensors = field(default_factory=StuckSensors)
    room: Room = field(default_factory=Room)
    last_input: float = -math.inf
    last_heard: float = -math.inf
    """From a position sensor."""
    first_heard: float = math.inf
    evidence_time: float = 1.0
    """Of the last position readings."""
    searched: float = -math.inf
    hint_deadline: float = math.inf
    """Until when a hint may wait for enough readings to check it."""
    numerical_faults: int = 0
    """In all hypotheses, dropped ones too."""

    def copy(self) -> "Belief":
        twin = shallow(self)
        twin.hypotheses = [hypothesis.copy() for hypothesis in self.hypotheses]
        return twin
