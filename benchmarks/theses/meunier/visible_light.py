"""Meunier's light rig: halo compensation on simulated lamps, and the light + mmWave TDoA Kalman filter."""

from collections.abc import Iterator

from benchmarks.tables import Table
from benchmarks.theses.meunier import halo, light_tdoa

TITLE = "Visible light (Meunier)"


def run() -> Iterator[Table]:
    yield halo.table()
    yield light_tdoa.with_thesis_solvers()
    yield light_tdoa.with_defaults()
