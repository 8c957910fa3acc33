"""A picture of one lamp's fit."""

import io

import numpy as np
from matplotlib.figure import Figure

from indoor_loc.commissioning.calibration.lamps import LampFit
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.robot import Photodiode


def plot_lamp(name: str, fit: LampFit, photodiode: Photodiode) -> bytes:
    """PNG: measured and modelled RSS by distance, and where on the floor they differ."""
    samples, lit = fit.samples, ~fit.samples.weak
    modelled = predicted_rss(fit.lamp, photodiode, samples.positions, samples.normals)
    distances = np.linalg.norm(samples.positions - fit.lamp.position, axis=1)
    figure = Figure(figsize=(10, 4))
    figure.subplots_adjust(left=0.08, right=0.95, bottom=0.13, wspace=0.25)
    figure.suptitle(f"Luminaire {name}: {fit.method} model".replace("$", r"\$"))
    curve, floor = figure.subplots(1, 2)

    curve.plot(distances[lit], samples.levels[lit], "o", fillstyle="none", label="measured")
    if not lit.all():
        curve.plot(distances[~lit], samples.levels[~lit], "v", color="silver", label="too weak")
    curve.plot(distances, modelled, "k.", markersize=4, label="modelled")
    curve.set(xlabel="distance (m)", ylabel="RSS")
    curve.legend(loc="upper right")

    percent = 100 * (1 - modelled[lit] / samples.levels[lit])
    limit = max(float(np.percentile(np.abs(percent), 90)), 1.0)
    floor.plot(*samples.positions[~lit, :2].T, "v", color="silver")
    x, y = samples.positions[lit, :2].T
    dots = floor.scatter(x, y, c=percent, cmap="coolwarm", vmin=-limit, vmax=limit)
    floor.plot(*fit.lamp.position[:2], "k*", markersize=12)
    floor.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    figure.colorbar(dots, label="measured minus modelled (%)", extend="both")

    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    return image.getvalue()
