"""Stepwise selection: adds the fault with the most evidence while that is decisive, then drops the idle."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.checker import starts
from indoor_loc.estimators.checker.fit import Fit, fit
from indoor_loc.estimators.checker.model import SPEED, TURN, Fault, Model, position_keys
from indoor_loc.estimators.checker.parameters import DECISIVE, TIE
from indoor_loc.estimators.checker.suspicions import suspicions

MOST_FAULTS = 4
MOST_MILD = 6
BLOCKAGE_MARGIN = 8.0
LEAST_SHORT = 10
MOST_SHORT, TELLING_SHORT = 0.08, 0.33
"""Shares of an anchor's ranges: that may be too short where it is, and that must be where it is not."""


class Explanation(NamedTuple):
    fit: Fit
    doubt: float = 0.0
    """Metres by which the latest poses differ under explanations that are as good."""
    spread: float = 0.0
    """Likewise under mistakes in anchors that are likely, but too small to be sure of."""
    is_close: bool = False
    """Whether a further fault would have been accepted, were it not for blockage."""


def best_of(model: Model, tracks: Iterable[Array]) -> Fit | None:
    return max((fit(model, track) for track in tracks), key=lambda own: own.evidence, default=None)


def first_fit(model: Model) -> Fit | None:
    return best_of(model, islice(starts.tracks(model), 1))


def explain(fitted: Fit, gyro_agrees: bool | None, clean_scatter: float = 0.0) -> Explanation:
    given, doubt, spread = fitted.model.faults, 0.0, 0.0
    thorough = is_close = False
    while len(fitted.model.faults) < len(given) + MOST_FAULTS:
        rivals = _rivals(fitted, gyro_agrees, 0.0 if thorough else clean_scatter)
        spread = max(spread, _spread(fitted, rivals))
        if not rivals or rivals[0].evidence < fitted.evidence + _margin(rivals[0]):
            is_close = bool(rivals) and rivals[0].evidence > fitted.evidence + DECISIVE
            break
        if not thorough:
            # Before anything is blamed, the installation as it is gets every start that might suit it.
            tracks = [*starts.tracks(fitted.model), starts.along(fitted.model, *rivals[0].path)]
            again, thorough = best_of(fitted.model, tracks[1:]), True
            if again and again.evidence > fitted.evidence + TIE:
                fitted = again
                continue
        if rivals[0].model.faults[-1].kind == "paced":
            rivals = _few_misplaced(fitted, rivals, gyro_agrees) or rivals
        fitted, *others = rivals
        *earlier, fault = fitted.model.faults
        tied = [own for own in others if own.evidence > fitted.evidence - TIE]
        tied = [own for own in tied if not _says_the_same(own, fitted)]
        doubt = max([doubt, *(_apart(own, fitted) for own in tied)])
        fault = replace(fault, rivals=tuple(settled(own, own.model.faults[-1]) for own in tied))
        fitted = replace(fitted, model=replace(fitted.model, faults=(*earlier, fault)))
    for fault in fitted.model.faults[len(given) : -1]:
        simpler = fitted.model.without(fault)
        without = fit(simpler, starts.along(simpler, *fitted.path))
        if without.evidence > fitted.evidence - DECISIVE:
            fitted, doubt = without, doubt * any(other.rivals for other in simpler.faults)
    return Explanation(_with_one_exchange(fitted, len(given)), doubt, spread, is_close)


def _few_misplaced(fitted: Fit, rivals: list[Fit], gyro_agrees: bool | None) -> list[Fit]:
    """The fits with two wrong anchors, if the best explains more than all being off, as one alone did not."""
    single = next((own for own in rivals if own.model.faults[-1].kind == "elsewhere"), None)
    if single is None or single.evidence < fitted.evidence + DECISIVE:
        return []
    pairs = [own for own in _rivals(single, gyro_agrees) if own.model.faults[-1].kind == "elsewhere"]
    return pairs if pairs and pairs[0].evidence > rivals[0].evidence else []


def _spread(fitted: Fit, rivals: list[Fit]) -> float:
    """By Bayesian model averaging. Where paths are blocked, that alone makes such mistakes seem likely."""
    likely = [own for own in rivals if own.model.faults[-1].anchors and own.evidence > fitted.evidence]
    if not likely or fitted.model.window.limits.reflects or likely[0].outlier_shares().mean() > MOST_SHORT:
        return 0.0
    odds = np.exp([own.evidence - likely[0].evidence for own in (fitted, *likely)])
    furthest = [np.abs(own.path[0] - fitted.path[0]).max() for own in likely]
    return float(np.sqrt(odds[1:] @ np.square(furthest) / odds.sum()))


def _with_one_exchange(fitted: Fit, given: int) -> Fit:
    """Two swaps that share an anchor are one rotation of ids."""
    model = fitted.model
    for one, other in combinations(model.faults[given:], 2):
        if one.kind == other.kind == "exchanged" and set(one.anchors) & set(other.anchors):
            means = {**one.means, **other.means}
            moved = {key for key, value in means.items() if value != model.listed[key][0]}
            names = [name for name in model.window.names if moved.intersection(position_keys(name))]
            both = Fault("exchanged", other.cost + one.cost, means, anchors=tuple(names))
            faults = tuple(both if own is other else own for own in model.faults if own is not one)
            return _with_one_exchange(replace(fitted, model=replace(model, faults=faults)), given)
    return fitted


def revised(incumbent: Fit, gyro_agrees: bool | None, is_sure: bool) -> Explanation:
    """Faults that were accepted earlier stay, unless the readings speak against them."""
    model = incumbent.model
    for fault in model.faults:
        without = first_fit(model.without(fault))
        if without and without.evidence > incumbent.evidence + fault.cost + TIE:
            incumbent, is_sure = without, False
            break
    kept = explain(incumbent, gyro_agrees) if is_sure else Explanation(incumbent)
    if is_sure and kept.fit.model.faults == model.faults:
        return kept
    unseen = tuple(fault for fault in model.faults if fault.means.keys() - model.index.keys())
    if (listed := first_fit(replace(model, faults=unseen))) is None:
        return kept
    afresh = explain(listed, gyro_agrees)
    found = len(afresh.fit.model.faults) > len(unseen)
    margin = -DECISIVE - afresh.fit.model.cost * is_sure if found else kept.fit.model.cost
    return afresh if afresh.fit.evidence > kept.fit.evidence + margin else kept


def moved_since(fitted: Fit) -> float:
    """The stamp from which one anchor has read too short, which no obstacle causes; or minus infinity."""
    window = fitted.model.window
    short = fitted.short & (fitted.excess < -window.limits.tolerance)
    for anchor in np.unique(window.owners[short]).tolist():
        legs, slots = np.nonzero(fitted.used & (window.owners == anchor))
        # Cumulative sums from the end: the best split has most short ranges after it and most clear before.
        scores = np.cumsum((1.0 * short - (fitted.clear > 0.5))[legs, slots][::-1])[::-1]
        split = int(scores.argmax())
        if scores[split] >= LEAST_SHORT and fitted.clear[legs, slots][:split].sum() > max(
            LEAST_SHORT, split / 2
        ):
            return float(window.stamps[legs[split]])
    return -np.inf


def settled(fitted: Fit, fault: Fault) -> Fault:
    """With what it sets free at the fitted values."""
    return replace(
        fault, means={**fault.means, **{k: fitted[k] for k in fault.sigmas if k in fitted.model.index}}
    )


def _margin(rival: Fit) -> float:
    """Blockage lasts, and can mimic a fault for a while. The more there is, the more evidence it takes."""
    # Over a lap, most paths have been clear somewhere.
    share = float(rival.outlier_shares().mean()) / (2 if rival.model.window.is_well_driven else 1)
    return DECISIVE * (1 + BLOCKAGE_MARGIN * share)


def _rivals(fitted: Fit, gyro_agrees: bool | None, clean_scatter: float = 0.0) -> list[Fit]:
    """The fits with one more fault, best first."""
    mild, fits = [], []
    for fault, is_mild in suspicions(fitted, gyro_agrees, clean_scatter):
        model = fitted.model.plus(fault)
        if is_mild:
            mild.append(model)
        elif own := first_fit(model):
            fits.append(own)
    mild.sort(key=fitted.promise, reverse=True)
    fits += [fit(model, fitted.track, fitted.values) for model in mild[:MOST_MILD]]
    return sorted(
        (own for own in fits if _is_possible(own, fitted)), key=lambda own: own.evidence, reverse=True
    )


def _is_possible(rival: Fit, present: Fit) -> bool:
    """An anchor heard by a reflection seems to be at its mirror image. Short ranges tell the two apart."""
    window, fault = rival.model.window, rival.model.faults[-1]
    if fault.kind not in ("elsewhere", "mistyped", "paced", "delay"):
        return True
    anchors, shares = [window.names.index(name) for name in fault.anchors], rival.shares(rival.short)
    is_blocked = not window.is_well_driven and rival.outlier_shares().mean() > MOST_SHORT
    may_be_long = (window.limits.reflects and fault.kind != "delay") or (
        is_blocked and fault.kind == "elsewhere"
    )
    too_short = present.excess < -window.limits.tolerance * window.spreads
    if may_be_long and present.shares(too_short)[anchors].max() < TELLING_SHORT:
        return False
    return bool(shares[anchors].mean() < MOST_SHORT + 2 * np.median(shares))


def _says_the_same(one: Fit, other: Fit) -> bool:
    """As when a mistyped sign and a free position put the same anchor in the same place."""
    faults = one.model.faults[-1], other.model.faults[-1]
    if faults[0].anchors != faults[1].anchors or one.model.uses_wheels != other.model.uses_wheels:
        return False
    if not faults[0].anchors:
        signs = [np.sign(own.values[[SPEED, TURN]]) for own in (one, other)]
        return faults[0].kind == faults[1].kind and bool((signs[0] == signs[1]).all())
    gaps = one.model.anchors(one.values) - other.model.anchors(other.values)
    return bool(np.abs(gaps).max() < one.model.window.limits.tolerance)


def _apart(one: Fit, other: Fit) -> float:
    return float(np.sqrt(np.mean(np.sum((one.track - other.track)[:, :2] ** 2, axis=1))))
