"""Maghdid's claims for SILS and UNILS, each against simulated walks."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.tables import Check, Table
from benchmarks.theses.maghdid.walks import Trial, walk_errors

WALKS = 2
PEAK_MARGIN = 1.2
NLOS_BIAS = 8.0


class Errors(NamedTuple):
    """In the thesis's measure. NaN, which meets no check, if a walk gave no pose."""

    rmse: float = math.nan
    peak: float = math.nan
    """The mean of the walks' largest errors."""


@cache
def errors_of(trial: Trial) -> Errors:
    walks = [walk_errors(trial, seed) for seed in range(WALKS)]
    if not all(map(len, walks)):
        return Errors()
    return Errors(math.sqrt(np.mean(np.concatenate(walks) ** 2)), float(np.mean([w.max() for w in walks])))


def role_switching_row(trial: Trial) -> list[str | Check]:
    alone, switched = errors_of(trial._replace(switches_roles=False)).rmse, errors_of(trial).rmse
    gain = 1 - switched / alone
    return [f"{alone:.2f}", f"{switched:.2f}", Check(f"{gain:.1%} / 50%", abs(gain - 0.5) < 0.1)]


def role_switching() -> Table:
    rows = [
        ["Exact, so that only the ranges err", *role_switching_row(Trial("sils-basic", 7, exact_peers=True))],
        ["By GNSS", *role_switching_row(Trial("sils-basic", 7))],
    ]
    caption = (
        "RMSE of `sils-basic` with 7 peers, and its gain from switching roles, simulated / published. "
        "The gain must be within 10 points."
    )
    return Table(caption, ["Peers' positions", "Ranging alone", "Roles switched", "Gain"], rows)


def full_beats_basic(full: Trial, basic_switches_roles: bool = True) -> Check:
    basic = full._replace(method="sils-basic", switches_roles=basic_switches_roles)
    full_rmse, basic_rmse = errors_of(full).rmse, errors_of(basic).rmse
    return Check(f"{full_rmse:.2f} against {basic_rmse:.2f}", full_rmse < basic_rmse)


def permutation() -> Table:
    rows: list[list[str | Check]] = [
        ["7 peers; `sils-basic` by ranging alone", full_beats_basic(Trial("sils", 7), False)],
        ["7 peers", full_beats_basic(Trial("sils", 7))],
        ["5 peers", full_beats_basic(Trial("sils", 5))],
    ]
    for peers in 7, 5:
        blocked = full_beats_basic(Trial("sils", peers, nlos_bias=NLOS_BIAS))
        rows.append([f"{peers} peers, one with ranges {NLOS_BIAS:g} m too long", blocked.text])
    caption = (
        "`sils` must beat `sils-basic`. Both switch roles unless stated. "
        "The thesis has no long ranges, so those rows have no check."
    )
    return Table(caption, ["Condition", "RMSE"], rows)


def peak_row(trial: Trial, published: float) -> list[str | Check]:
    rmse, peak = errors_of(trial)
    met = peak <= PEAK_MARGIN * published if trial.peers else peak >= published / 2
    return [Check(f"{peak:.2f} / {published:g}", met), f"{rmse:.2f}"]


def peaks() -> Table:
    cases = (
        (
            "`sils-basic`, ranging alone, 7 peers (two walls)",
            Trial("sils-basic", 7, switches_roles=False),
            2.5,
        ),
        (
            "`sils-basic`, ranging alone, 3 peers (three walls)",
            Trial("sils-basic", 3, switches_roles=False),
            3.5,
        ),
        ("`sils`, 7 peers (two walls)", Trial("sils", 7), 1.2),
        ("`sils`, 3 peers and 4 access points (three walls)", Trial("sils", 3, access_points=True), 2.0),
        ("`sils-basic`, 5 peers", Trial("sils-basic", 5), 4.0),
        ("`sils`, 5 peers", Trial("sils", 5), 1.0),
        ("Dead reckoning, first minute", Trial("unils", 0, duration=60.0), 15.0),
        ("`unils`, 5 peers", Trial("unils", 5), 2.5),
        ("`unils`, 1 peer", Trial("unils", 1), 2.5),
        ("`tracker`, 5 peers", Trial("tracker", 5), 2.5),
        ("`tracker`, 1 peer", Trial("tracker", 1), 2.5),
    )
    caption = (
        "Largest error of a walk, simulated / published. It must be no more than 20 % over the published "
        "figure, and dead reckoning's at least half of it. `tracker` is held to the figure for UNILS."
    )
    rows = [[label, *peak_row(trial, published)] for label, trial, published in cases]
    return Table(caption, ["", "Peak", "RMSE"], rows)
