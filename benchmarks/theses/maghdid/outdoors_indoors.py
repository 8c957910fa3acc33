"""Maghdid's cooperative schemes, simulated as they were in the thesis.

Its layouts and its range noise are not given, so they are ours: trends and sizes can be checked, not digits.
"""

from collections.abc import Iterator

from benchmarks.tables import Table
from benchmarks.theses.maghdid import clock_errors, positioning, survey

TITLE = "Cooperative outdoors-to-indoors localisation (Maghdid), simulated"


def run() -> Iterator[Table]:
    yield clock_errors.between_synchronisations()
    yield clock_errors.fixes_from_access_points()
    yield survey.errors()
    yield survey.trends()
    yield positioning.role_switching()
    yield positioning.permutation()
    yield positioning.peaks()
