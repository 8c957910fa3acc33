"""Dead reckoning, cut into legs of about equal travel."""

import numpy as np

from indoor_loc.commissioning.survey.adjustment import Indices
from indoor_loc.commissioning.survey.endpoints import Legs
from indoor_loc.core.screening import Screen
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.motion.wheels import STANDSTILL
from indoor_loc.measurements import Odometry
from indoor_loc.recordings.recording import Recording

LEG_LENGTH, LEG_TURN, LEG_TIME = 0.3, 0.5, 5.0
MAX_LEGS = 2500
MIN_TRAVEL = 1.0


class OdometryLegs:
    def __init__(self, recording: Recording) -> None:
        screen = Screen(recording.site, recording.robot, [Odometry])
        readings = (r for r in recording.readings() if isinstance(r, Odometry) and screen.admits(r))
        self.stamps, vx, vy, wz = np.array([(r.stamp, r.vx, r.vy, r.wz) for r in readings]).reshape(-1, 4).T
        periods, velocities = np.diff(self.stamps, prepend=self.stamps[:1]), vx + 1j * vy
        lengths, turned = np.abs(velocities) * periods, np.abs(wz) * periods
        if lengths.sum() < MIN_TRAVEL:
            raise InputError(f"the odometry covers {lengths.sum():.1f} m; drive a loop among the anchors")
        self._yaws = np.cumsum(wz * periods)
        self._places = np.cumsum(velocities * periods * np.exp(1j * (self._yaws - wz * periods / 2)))
        moving = periods * (np.maximum(np.abs(velocities), np.abs(wz)) > STANDSTILL)
        progress = np.cumsum(lengths / LEG_LENGTH + turned / LEG_TURN + moving / LEG_TIME)
        self._cuts = cuts = np.unique(progress // max(1.0, progress[-1] / MAX_LEGS), return_index=True)[1]
        moves = np.diff(self._places[cuts]) * np.exp(-1j * self._yaws[cuts[:-1]])
        totals = (np.diff(np.cumsum(part)[cuts]) for part in (moving, lengths, turned))
        self.legs = Legs(moves, np.diff(self._yaws[cuts]), *totals)

    def reach(self, stamps: Array, arms: Array) -> tuple[Indices, Array, Array]:
        """The latest pose before each stamp, and in its frame the travel since and the level lever arm."""
        poses = np.searchsorted(self.stamps[self._cuts], stamps, side="right") - 1
        places, yaws = (
            np.interp(stamps, self.stamps, self._places),
            np.interp(stamps, self.stamps, self._yaws),
        )
        back = np.exp(-1j * self._yaws[self._cuts[poses]])
        travels = (places - self._places[self._cuts[poses]]) * back
        return poses, travels, (arms[:, 0] + 1j * arms[:, 1]) * np.exp(1j * yaws) * back
