"""The faults that are worth fitting, given how the present model fits.

A gross fault shows in the ranges at single poses, so those are ranked by `misfits`. A mild one is ranked by
the evidence that the present fit promises for it. Costs are minus log prior odds: rarer mistakes cost more.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.estimators.checker import model as unknown
from indoor_loc.estimators.checker import slips, starts
from indoor_loc.estimators.checker.factors import Z
from indoor_loc.estimators.checker.fit import Fit
from indoor_loc.estimators.checker.model import (
    BIAS,
    FRAME,
    SPEED,
    TURN,
    Fault,
    Key,
    arm_keys,
    position_keys,
)

SUSPECTS, MOST_GROSS = 6, 8
STRAINED = 0.25
"""Share of an anchor's ranges that must miss for it to be a suspect."""
MISSING = 0.25
"""The least `misfits` at which a gross fault is looked for."""
SLIPPING = 0.1
UNCHANGED = 1.2
FAR = 3.0
"""In radii of the anchors' layout."""
SHORT_DELAY = 4.0
"""The further cost of an anchor that reads short, which no obstacle explains."""


def suspicions(fitted: Fit, gyro_agrees: bool | None, clean_scatter: float) -> Iterator[tuple[Fault, bool]]:
    """Each fault, and whether it is mild enough to be fitted from where `fitted` is.

    `clean_scatter` is that of the last window, if it was well driven and had no fault, or else zero.
    """
    model, evidence = fitted.model, fitted.evidence
    # A promise falls short where the robust losses have already discounted the readings that show the fault.
    promising = [f for f in _mild(fitted) if fitted.promise(model.plus(f)) > evidence - f.cost / 2]
    yield from ((fault, True) for fault in promising)
    shares = fitted.outlier_shares()
    placed = np.isfinite(model.positions(model.means)[:, 0])
    strained = fitted.scatter > 2 * model.window.limits.noise or shares.max() > STRAINED
    gross: list[Fault] = []
    if model.window.fixed.sum() >= 3 and placed.sum() >= 3:
        yield from ((fault, False) for fault in _of_frame(fitted))
    # A gross fault that has come since then would have spoilt the fit.
    if fitted.scatter < UNCHANGED * clean_scatter and shares.max() <= STRAINED / 2 and not _skids(fitted):
        return
    if placed.sum() >= 3 and (strained or promising) and (misfit := starts.misfits([model]).item()) > MISSING:
        suspects = [anchor for anchor in np.argsort(-shares, kind="stable").tolist() if placed[anchor]]
        gross += _best(fitted, misfit, suspects[:SUSPECTS], np.flatnonzero(placed).tolist())
        misplaced = [
            fault
            for anchor in suspects[: 4 if placed.sum() <= SUSPECTS else 2]
            for fault in _misplaced(fitted, anchor)
        ]
        if misplaced:
            gains = (misfit - starts.misfits([model.plus(fault) for fault in misplaced])) * placed.sum()
            gross += [
                fault
                for fault, gain in zip(misplaced, gains, strict=True)
                if gain > max(MISSING, gains.max() / 2)
            ]
    if placed.sum() >= 3 and all(fault.kind != "offset" for fault in gross):
        gross += _far_outside(fitted)
    if model.uses_wheels:
        gross += _of_wheels(fitted, gyro_agrees, any(fault.kind == "arm" for fault in promising))
    yield from ((fault, False) for fault in gross)


def _skids(fitted: Fit) -> bool:
    return fitted.slipping > SLIPPING or fitted.veers


def _mild(fitted: Fit) -> Iterator[Fault]:
    model, window = fitted.model, fitted.model.window
    size, many = window.limits.tolerance, math.log(len(window.names))
    yield Fault("offset", 2.0, sigmas={unknown.OFFSET: 5 * size})
    yield Fault("range scale", 3.0, sigmas={unknown.GAIN: 0.1 * fitted[unknown.GAIN]})
    yield Fault("site scale", 5.0, sigmas={unknown.SITE_SCALE: 0.1 * fitted[unknown.SITE_SCALE]})
    if model.robot.height is not None:
        yield Fault("height", 3.0, sigmas={unknown.HEIGHT: 1.0})
    if model.uses_wheels:
        yield Fault("latency", 3.0, sigmas={unknown.LATENCY: 0.4})
        yield Fault("wheels", 2.0, sigmas={key: 0.3 * abs(fitted[key]) for key in (SPEED, TURN)})
    if model.knows_heading:
        yield Fault("arm", 2.0, sigmas={key: 0.6 for tag in window.tags for key in arm_keys(tag)[:2]})
    sigmas = model.anchors(model.sigmas + 0 * model.means)[:, 0]  # NaN for those not placed yet
    taped = [name for name, sigma in zip(window.names, sigmas, strict=True) if sigma < size]
    level = {name: dict.fromkeys(position_keys(name)[:2], 3 * size) for name in taped}
    if taped:
        yield Fault(
            "paced", 4.0, sigmas={k: 1.5 * size for own in level.values() for k in own}, anchors=(*taped,)
        )
    for name in taped:
        yield Fault("elsewhere", 2 + many, sigmas=level[name], anchors=(name,))
        key: Key = "anchor", name, BIAS
        cost = 1 + many + SHORT_DELAY * (fitted[key] < model.means[model.index[key]])
        yield Fault("delay", cost, sigmas={key: 2 * size}, anchors=(name,))


def _best(fitted: Fit, misfit: float, suspects: Sequence[int], placed: Sequence[int]) -> list[Fault]:
    """Of the gross faults, those that lessen the misfit most."""
    model = fitted.model
    families = [
        [fault] for fault in (*slips.exchanges(fitted, suspects, placed), *slips.typos(fitted, suspects))
    ]
    families += [*slips.of_whole_site(fitted), *slips.of_robot(fitted)]
    faults = [fault for family in families for fault in family]
    misfits = dict(zip(faults, starts.misfits([model.plus(fault) for fault in faults]).tolist(), strict=True))
    best = [min(family, key=misfits.__getitem__) for family in families if family]
    best.sort(key=lambda fault: misfits[fault] + 0.01 * fault.cost)
    near = [fault for fault in best[:MOST_GROSS] if misfits[fault] < 2 * misfits[best[0]] + MISSING]
    # The best value of a scan is only roughly right, so it ranks lower than it will fit.
    scanned = [fault for fault in best if fault.sigmas and fault not in near] * (misfits[best[0]] > MISSING)
    chosen = [fault for fault in near + scanned if misfits[fault] < 0.85 * misfit]
    # Ranges that are too long fit much as a site that is too small does.
    ratio = model.means.item(unknown.SITE_SCALE) / model.means.item(unknown.GAIN)
    scales = [ratio * fault.means[unknown.GAIN] for fault in chosen if fault.kind == "range scale"]
    return chosen + [slips.rescaled(scale) for scale in scales[:1]]


def _far_outside(fitted: Fit) -> list[Fault]:
    """Ranges that are all far too long fit a place far from the anchors, if they are noisy enough."""
    model, places = (
        fitted.model,
        fitted.model.positions(fitted.values)[np.unique(fitted.model.window.owners[fitted.used])],
    )
    if np.median(np.abs(fitted.path[0] - complex(*places[:, :2].mean(0)))) < FAR * slips.radius_of(places):
        return []
    offsets = slips.common_offsets(model)
    return [offsets[starts.misfits([model.plus(fault) for fault in offsets]).argmin()]]


def _misplaced(fitted: Fit, anchor: int) -> Iterator[Fault]:
    """The track is found without the anchor, and then says where it is or how long it reads."""
    model, window = fitted.model, fitted.model.window
    name, places, size = window.names[anchor], model.positions(model.means), window.limits.tolerance
    others = model.plus(Fault("elsewhere", 0.0, dict.fromkeys(position_keys(name), math.nan)))
    if (track := next(starts.tracks(others), None)) is None:
        return
    scale, values = model.means.item(unknown.SITE_SCALE), model.means
    path = starts.tag_places(others, track, values)
    many, usual = math.log(len(window.names)), float(np.nanmedian(np.delete(places[:, Z], anchor)))
    for height, sigma in [(places.item(anchor, Z), 0.1), (usual, 1.0)][
        : 1 + (abs(places[anchor, Z] - usual) > 1)
    ]:
        for place in starts.places_for(model, values, path, anchor, height, sigma):
            cost = 2 + many + 2 * math.log1p(np.linalg.norm(place - places[anchor]) / (10 * size))
            place[Z] = height
            sigmas = dict(
                zip(position_keys(name), (3 * size / scale, 3 * size / scale, sigma / scale), strict=True)
            )
            yield replace(slips.moving(fitted, "elsewhere", cost, [(anchor, place / scale)]), sigmas=sigmas)
    level, heights = path
    lengths = np.hypot(np.abs(level - complex(*places[anchor, :2])), heights - places[anchor, Z])
    excess = window.table[:, anchor] - values[unknown.GAIN] * lengths - values[unknown.OFFSET]
    if np.isfinite(excess).any():
        key: Key = "anchor", name, BIAS
        delay = float(np.nanmedian(excess))
        yield Fault("delay", 1 + many + SHORT_DELAY * (delay < 0), {key: delay}, {key: 2 * size}, (name,))


def _of_wheels(fitted: Fit, gyro_agrees: bool | None, arm_is_off: bool) -> Iterator[Fault]:
    """A speed of the wrong sign leaves the path's shape, and shows only as a tag on the axle's other side."""
    model, unaided, skids = fitted.model, Fault("no wheels", 6.0), _skids(fitted)
    if skids or fitted.scatter > 6 * model.window.limits.noise:
        yield unaided
    if (track := next(starts.tracks(model.plus(unaided)), None)) is None:
        return
    speed, turn = starts.wheel_factors(model, track[:, 0] + 1j * track[:, 1])
    given_speed, given_turn = model.means[[SPEED, TURN]].tolist()
    # If the gyro turns the other way, one of the two is reversed for sure.
    reversal = 0.0 if gyro_agrees is False else 3.0
    if speed > 1e-4 and (
        skids or max(abs(speed / abs(fitted[SPEED]) - 1), abs(turn / fitted[TURN] - 1)) > 0.2
    ):
        for sign, extra in (1, 0.0), (-1, 3.0):
            means: dict[Key, float] = {SPEED: sign * speed, TURN: turn}
            sigmas = {key: 0.3 * abs(mean) for key, mean in means.items()}
            yield Fault("wheels", 2.0 + (turn < 0) * reversal + extra, means, sigmas)
    if turn * given_turn < 0:
        # In a mirrored site, a tag on the left seems to be on the right.
        arms = zip(model.window.tags, model.arms(model.means)[:, 1].tolist(), strict=True)
        lefts = {arm_keys(tag)[1]: -left for tag, left in arms if gyro_agrees and left}
        yield Fault("wheels", 1.0 + reversal, {SPEED: given_speed, TURN: -given_turn, **lefts})
    if (turn * given_turn < 0 or arm_is_off) and model.arms(model.means)[:, :2].any():
        sign = 1 if turn * given_turn > 0 else -1
        yield Fault("wheels", 3.0 + (sign < 0) * reversal, {SPEED: -given_speed, TURN: sign * given_turn})
        keys = [key for tag in model.window.tags for key in arm_keys(tag)[:2]]
        yield Fault("arm", 4.0, {key: -model.means.item(model.index[key]) for key in keys})


def _of_frame(fitted: Fit) -> Iterator[Fault]:
    """By Procrustes' method."""
    window = fitted.model.window
    track = next(starts.tracks(fitted.model))[:-1][window.fixed]  # The fit may have followed the poses.
    fixes = window.fixes[window.fixed]
    own, given = track[:, 0] + 1j * track[:, 1], fixes[:, 0] + 1j * fixes[:, 1]
    x, y, yaw = (fitted[key] for key in FRAME)
    if np.median(np.abs(complex(x, y) + given * np.exp(1j * yaw) - own)) > window.limits.tolerance / 2:
        yaw = float(np.angle(np.vdot(given - given.mean(), own - own.mean())))
        shift = (own - given * np.exp(1j * yaw)).mean()
        means: dict[Key, float] = dict(zip(FRAME, (shift.real, shift.imag, yaw), strict=True))
        reach = 3.0 + abs(given.mean())
        yield Fault("frame", 1.0, means, dict(zip(means, (reach, reach, 0.5), strict=True)))
