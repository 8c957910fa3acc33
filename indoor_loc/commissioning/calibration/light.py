"""The fitter for light readings."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.commissioning.calibration.fitter import Fitted
from indoor_loc.commissioning.calibration.lamp_plot import plot_lamp
from indoor_loc.commissioning.calibration.lamps import LampFit, TooFewPoints, choose_models, try_models
from indoor_loc.commissioning.calibration.samples import Samples, light_samples
from indoor_loc.commissioning.calibration.shared_error import with_shared_error
from indoor_loc.errors import InputError
from indoor_loc.recordings.recording import Recording
from indoor_loc.site import Site


def fit_lamps(
    site: Site, surveys: Sequence[Recording], method: str | None = None
) -> tuple[dict[str, LampFit], list[str]]:
    """The lamps that the surveys allow, and a line of advice for each of the rest."""
    robot = surveys[0].robot
    if len({(s.robot.photodiode.aimed, s.robot.photodiode.field_of_view) for s in surveys}) > 1:
        raise InputError("the surveys' robot.yaml files describe different photodiodes; calibrate them apart")
    channels = _by_lamp(site, light_samples(surveys))
    unfitted = [f"luminaire {name}: not in the site file" for name in channels if name not in site.luminaires]
    trials = {}
    for name, lamp in site.luminaires.items():
        if name not in channels:
            x, y, _ = lamp.position
            unfitted.append(
                f"luminaire {name}: no readings with truth; measure at and around ({x:.2f}, {y:.2f})"
            )
            continue
        try:
            trials[name] = try_models(lamp, robot.photodiode, channels[name], method)
        except TooFewPoints as error:
            unfitted.append(f"luminaire {name}: {error}")
    return with_shared_error(choose_models(trials, method), robot), unfitted


def fit_light(site: Site, surveys: Sequence[Recording], method: str | None = None) -> Fitted:
    fits, unfitted = fit_lamps(site, surveys, method)
    plots = {
        f"plots/{number}_{re.sub(r'[^A-Za-z0-9-]', '_', name)[:40]}.png": plot_lamp(
            name, fit, surveys[0].robot.photodiode
        )
        for number, (name, fit) in enumerate(fits.items(), 1)
    }
    lamps = {**site.luminaires, **{name: fit.lamp for name, fit in fits.items()}}
    return Fitted(
        replace(site, luminaires=lamps), [_describe(*item) for item in fits.items()], unfitted, plots
    )


def _by_lamp(site: Site, samples: Mapping[str, Samples]) -> dict[str, dict[float | None, Samples]]:
    """The id `L1@1500` is L1's subcarrier at 1500 Hz."""
    channels: dict[str, dict[float | None, Samples]] = defaultdict(dict)
    for name, own in samples.items():
        match = re.fullmatch(r"(.+)@(\d+\.?\d*(?:e\+?\d\d?)?)", name)
        if match and name not in site.luminaires:
            channels[match[1]][float(match[2])] = own
        else:
            channels[name][None] = own
    return channels


def _describe(name: str, fit: LampFit) -> str:
    lamp, readings = fit.lamp, np.count_nonzero(~fit.samples.weak)
    text = f"luminaire {name}: {fit.method} model from {readings} readings"
    if lamp.frequency:
        text += f" at {lamp.frequency:g} Hz"
    if lamp.error is None:
        return f"{text}, too few to measure its error"
    return f"{text}, held-out error {lamp.error.relative:.1%} and {lamp.error.absolute:.3g}"
