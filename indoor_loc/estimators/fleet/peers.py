"""What an agent has heard from its peers, and which of it may be used without counting anything twice.

Each peer offers a pose from its own sensors alone, which is independent of every other agent's. One that
leans on others also offers its better, relayed pose, and names all the agents that went into it.
"""

import math
from typing import NamedTuple

from indoor_loc.estimators.fleet.peer_error import PeerErrorModel, level_sigma
from indoor_loc.measurements import PeerPose, PeerRange, Range

SILENT_AFTER = 1.5
"""Seconds after which a pose is too old to range against."""
RELIANCE_TIME = 30.0
"""Seconds for which a peer's pose still counts as part of this agent's."""
MAX_PEERS, MAX_VIA = 256, 16
ACCELERATION = 1.0
"""What a peer may have done since its last pose."""
VAGUER, NEVER_VAGUE = 3.0, 0.3
"""A coasting peer is left out when its sigma is this many times that of the best source, and over this."""


class Series(NamedTuple):
    peer: str
    relayed: bool


class _Use(NamedTuple):
    stamp: float
    origins: frozenset[str]


class Peers:
    def __init__(self, name: str) -> None:
        self._name = name
        self._models: dict[Series, PeerErrorModel] = {}
        self._uses: dict[Series, _Use] = {}
        self._known: dict[str, None] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._known

    def meet(self, name: str) -> None:
        self._known.pop(name, None)
        self._known[name] = None
        if len(self._known) > MAX_PEERS:
            del self._known[gone := next(iter(self._known))]
            for series in Series(gone, False), Series(gone, True):
                self._models.pop(series, None)
                self._uses.pop(series, None)

    def hear(self, pose: PeerPose) -> bool:
        """False if the pose is no newer than the last."""
        self.meet(pose.peer)
        series = Series(pose.peer, bool(pose.via))
        if (model := self._models.get(series)) is None:
            self._models[series] = PeerErrorModel(pose)
        elif pose.stamp <= model.pose.stamp:
            return False
        else:
            model.follow(pose)
        return True

    def relied_on(self, now: float) -> tuple[str, ...]:
        """Every agent whose pose has lately gone into this one's, at first hand or not."""
        return tuple(sorted({name for use in self._in_use(now).values() for name in use.origins}))

    def joined(
        self, reading: Range, now: float, by_peer: bool, alone: float, aided: float
    ) -> PeerRange | None:
        """`alone` and `aided` are this agent's own sigma without and with its peers; infinite if unknown."""
        series = self._choice(reading.anchor, now, alone, aided)
        if series is None:
            return None
        pose = self._models[series].pose
        origins = frozenset((pose.peer, *pose.via))
        self._uses[series] = _Use(now, origins)
        # However n errors are correlated, n times their covariances is a bound on the joint one.
        kin = sum(bool(use.origins & origins) for use in self._in_use(now).values())
        lag = reading.stamp - pose.stamp
        x, y, z = (start + speed * lag for start, speed in zip(pose.position, pose.velocity, strict=True))
        return PeerRange(
            now,
            pose.peer,
            reading.distance,
            (x, y, z),
            self._models[series].error(kin),
            end_variance=(ACCELERATION * lag * lag / 2) ** 2,
            var_z=pose.var_z,
            age=now - reading.stamp,
            sigma=reading.sigma,
            tag=reading.tag,
            relayed=series.relayed,
            by_peer=by_peer,
        )

    def _choice(self, peer: str, now: float, alone: float, aided: float) -> Series | None:
        relayed, own = Series(peer, True), Series(peer, False)
        # Only the vaguer of two agents may start to lean on the other, so both never start at once.
        if (pose := self._fresh(relayed, now)) and self._name not in pose.via:  # noqa: SIM102
            if relayed in self._in_use(now) or level_sigma(pose) < aided:
                return relayed
        if (pose := self._fresh(own, now)) is None:
            return None
        if pose.coasting and aided < math.inf:
            # It would add little, and being named in this agent's pose would bar it from using that.
            sources = [level_sigma(self._models[series].pose) for series in self._in_use(now, SILENT_AFTER)]
            if level_sigma(pose) > max(VAGUER * min([alone, *sources]), NEVER_VAGUE):
                return None
        return own

    def _fresh(self, series: Series, now: float) -> PeerPose | None:
        model = self._models.get(series)
        return model.pose if model and now - model.pose.stamp <= SILENT_AFTER else None

    def _in_use(self, now: float, memory: float = RELIANCE_TIME) -> dict[Series, _Use]:
        return {series: use for series, use in self._uses.items() if now - use.stamp <= memory}
