"""Keeps a walker's heading steady when the pedometer restarts."""

from dataclasses import replace

from indoor_loc.core.rotations import wrapped
from indoor_loc.core.screening import MAX_LENGTH
from indoor_loc.measurements import Step


class StepAxes:
    """Without a compass, headings count from an axis that is new with each start, and that frame_id names."""

    def __init__(self) -> None:
        self._axis: str | None = None
        self._heading = self._offset = 0.0

    def joined(self, step: Step, axis: str) -> Step:
        """The walker is taken not to have turned between the last step on one axis and the next."""
        if step.from_east or not abs(step.heading) <= MAX_LENGTH:
            return step
        if self._axis not in (None, axis):
            self._offset = wrapped(self._heading - step.heading)
        self._axis, self._heading = axis, step.heading + self._offset
        return replace(step, heading=self._heading)
