"""Examines the latest keyframes, again and again, and keeps what it has concluded."""

import math
from dataclasses import replace

import numpy as np

from indoor_loc.estimate import Finding
from indoor_loc.estimators.checker import model as unknown
from indoor_loc.estimators.checker.accepted import Accepted
from indoor_loc.estimators.checker.causes import Cause, finding_of, listing
from indoor_loc.estimators.checker.diagnosis import Diagnosis, with_start
from indoor_loc.estimators.checker.fit import Fit
from indoor_loc.estimators.checker.found import Found
from indoor_loc.estimators.checker.geometry import poor_geometry
from indoor_loc.estimators.checker.inertial import ImuCheck
from indoor_loc.estimators.checker.log import Excerpt, Keyframe
from indoor_loc.estimators.checker.mending import values_of
from indoor_loc.estimators.checker.model import Fault, Model, as_listed
from indoor_loc.estimators.checker.parameters import DECISIVE, LIMITS, TAPE
from indoor_loc.estimators.checker.search import (
    explain,
    first_fit,
    moved_since,
    revised,
)
from indoor_loc.estimators.checker.second_tag import second_tag
from indoor_loc.estimators.checker.window import Window
from indoor_loc.estimators.tracker.parameters import DYNAMICS
from indoor_loc.measurements import Imu, Odometry, PoseFix, PoseHint, Range, Step
from indoor_loc.robot import MAX_LATENCY, ORIGIN, Robot
from indoor_loc.site import Radio, Site

FADING = 0.7
"""Of the spread, from one check to the next: a mistake does not show in every window."""
_NO_POSITION = {Range, Odometry, Imu, Step, PoseHint}


class Checker:
    def __init__(self, site: Site, robot: Robot) -> None:
        self._site, self._listed, self._robot = site, robot, robot
        self._found, self._imu = Found(site), ImuCheck(robot)
        self._accepted = Accepted()
        self._radio: Radio = "uwb"
        self._second_tag: Cause | None = None
        self._is_close, self._clean_scatter = False, 0.0
        self._well_driven, self._changed_at, self._spread = False, -math.inf, 0.0
        self.diagnosis = Diagnosis(self._found.placed_in(site), robot, memory=self._found.memory())

    def examine(self, log: Excerpt, now: float) -> Diagnosis | None:
        """New findings are stamped `now`. None if the readings break the arithmetic."""
        try:
            with np.errstate(all="ignore"):
                return self._examine(log, now)
        except (ArithmeticError, ValueError):
            return None

    def _examine(self, log: Excerpt, now: float) -> Diagnosis:
        self._imu.take(log.imu, log.wheels, np.array([frame.stamp for frame in log.keyframes]))
        accepted, apart = self._accepted, self._look_for_second_tag(log)
        fitted = None if apart else self._explain(log)
        misfit = _unexplained(fitted) if fitted else None
        if fitted and not misfit:
            if not accepted.doubt and not accepted.mirrored:
                self._imu.compare(fitted)
            fitted = self._found.learn(fitted)
        site, robot = accepted.mended(self._site, self._robot, self._radio)
        site, (imu, of_imu) = self._found.placed_in(site), self._imu.verdict()
        imu = replace(imu, use=False) if accepted.mirrored else imu
        geometry = None if log.kinds - _NO_POSITION else poor_geometry(site, sorted(log.heard))
        others = [[cause] for cause in (self._second_tag, misfit, of_imu, geometry) if cause]
        self.diagnosis = Diagnosis(
            site,
            replace(robot, corrections=replace(robot.corrections, imu=imu)),
            self._findings([*accepted.faults.values(), *others], log.first, now),
            doubt=max(accepted.doubt, apart, 3 * fitted.scatter if fitted and misfit else 0.0, self._lag()),
            spread=self._spread,
            tolerance=LIMITS[self._radio].tolerance,
            mirrored=accepted.mirrored,
            memory=self._found.memory(),
            is_provisional=bool(misfit or self._is_close or (accepted.told and not accepted.is_sure)),
            stamp=now,
            holds_from=self._changed_at,
            basis=_basis(fitted, log, self._well_driven),
        )
        if fitted:
            self.diagnosis = with_start(self.diagnosis, fitted)
        return self.diagnosis

    def _lag(self) -> float:
        """Metres by which ranges that are too late to be mended leave the pose behind."""
        latency = values_of(self._accepted.faults).get(unknown.LATENCY, 0.0)
        return latency * DYNAMICS[self._robot.platform].speed * (latency > MAX_LATENCY)

    def _look_for_second_tag(self, log: Excerpt) -> float:
        """How far apart the tags are, unless the wheels show which one is the robot's own."""
        if self._robot is not self._listed:
            return 0.0
        noticed = second_tag(log.raw, self._listed, LIMITS[self._radio].tolerance)
        tags, self._second_tag, apart = noticed or ([], None, 0.0)
        gains = {}
        for tag in tags[:4]:
            model = self._model(log.keyframes, log, replace(self._listed, tags={tag: ORIGIN}))
            if model and model.uses_wheels:
                aided, unaided = first_fit(model), first_fit(model.plus(Fault("no wheels", 0.0)))
                gains[tag] = aided.evidence - unaided.evidence if aided and unaided else 0.0
        driven = [tag for tag, gain in gains.items() if gain > DECISIVE]
        if len(driven) != 1 or self._second_tag is None:
            return apart
        self._robot = replace(self._listed, tags={driven[0]: ORIGIN})
        cure = f"Only {driven[0]} moves as the wheels do, and is used. List it under tags in the robot file"
        self._second_tag = self._second_tag._replace(cure=cure)
        return 0.0

    def _model(self, frames: list[Keyframe], log: Excerpt, robot: Robot) -> Model | None:
        if not frames or not (window := Window(frames, log.wheels, self._site, robot)).names:
            return None
        return self._found.known_to(Model(window, self._site, robot, as_listed(self._site, robot, window)))

    def _explain(self, log: Excerpt) -> Fit | None:
        accepted, gyro_agrees = self._accepted, self._imu.agrees_with_wheels
        frames = [frame for frame in log.keyframes if frame.stamp >= self._changed_at]
        listed = self._model(frames, log, self._robot)
        if listed is None or (fitted := first_fit(listed.plus(*accepted.faults))) is None:
            return None
        if (changed_at := moved_since(fitted)) > frames[0].stamp:
            self._changed_at = changed_at
            return self._explain(log)
        fitted, doubt, spread, self._is_close = (
            revised(fitted, gyro_agrees, accepted.is_sure)
            if accepted.faults
            else explain(fitted, gyro_agrees, self._clean_scatter)
        )
        fitted, told = self._found.with_newcomers(fitted), accepted.told
        accepted.replace_with(fitted, doubt, gyro_agrees)
        if accepted.told != told:
            self._found.forget(tuple(accepted.faults))
        self._radio, spread = fitted.model.window.radio, max(spread, FADING * self._spread)
        self._spread = spread * (spread > TAPE and not accepted.told)
        is_clean = fitted.model.window.is_well_driven and not (accepted.faults or self._is_close)
        self._clean_scatter = min(self._clean_scatter or math.inf, fitted.scatter) if is_clean else 0.0
        self._well_driven |= fitted.model.window.is_well_driven
        return fitted

    def _findings(self, causes: list[list[Cause]], first: float, now: float) -> tuple[Finding, ...]:
        """One that takes the place of a vaguer one keeps its date."""
        findings, in_files = (
            [],
            poor_geometry(self._site, sorted({**self._site.anchors, **self._site.unplaced})),
        )
        for own in causes:
            if new := finding_of(own):
                dates = [
                    old.since
                    for old in self.diagnosis.findings
                    if old.part == new.part
                    and (old.anchors == new.anchors or not (old.anchors and new.anchors))
                ]
                findings.append(replace(new, since=min(dates, default=first if own[0] == in_files else now)))
        return tuple(findings)


def _basis(fitted: Fit | None, log: Excerpt, well_driven: bool) -> str:
    if fitted is None:
        return "The site was not checked: that takes ranges to three anchors, or external poses."
    parts = [f"ranges to {len(log.heard)} anchors", *["odometry"] * fitted.model.window.has_wheels]
    parts += ["the IMU"] * bool(log.imu) + ["external poses"] * (PoseFix in log.kinds)
    advice = " The drive was short, so small mistakes may not show: drive a lap of the whole area."
    return f"Checked: {listing(parts)}.{'' if well_driven else advice}"


def _unexplained(fitted: Fit) -> Cause | None:
    """No obstacle shortens a path, so many ranges that are far too short mean a mistake."""
    window = fitted.model.window
    short = (-fitted.excess / window.spreads)[fitted.used]
    if len(short) < 4 or np.percentile(short, 85) < 2 * window.limits.tolerance:
        return None
    cause = f"the ranges miss the site by about {np.percentile(short, 85):.1f} m"
    cure = "Check the anchors' ids, positions and units, and drive a lap so that more can be told"
    return Cause("site", f"{cause}, and no one mistake explains that", cure)
