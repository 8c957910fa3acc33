"""Scans from several recordings in one table, and as unit vectors that can be compared."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from indoor_loc.commissioning.calibration.radio_map import MOST_TRANSMITTERS
from indoor_loc.core.deferred import sparse
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import UNHEARD, Fingerprints, strengths
from indoor_loc.models.fingerprint.scans import radio_id

Signatures = NDArray[np.float32]
"""A row per scan, of unit length, and a column per radio."""

_EXPONENT = 1.75
_LEAST_FULLNESS = 0.25


def transmitters_of(kept: Sequence[str], parts: Sequence[Fingerprints]) -> tuple[str, ...]:
    """Those `kept`, in their order, and then the others that `parts` heard most often."""
    counts = Counter[str]()
    for part in parts:
        counts.update(
            dict(zip(part.transmitters, np.isfinite(part.levels).sum(axis=0).tolist(), strict=True))
        )
    names = dict.fromkeys([*kept, *(name for name, count in counts.most_common() if count)])
    return tuple(names)[: max(len(kept), MOST_TRANSMITTERS)]


def over(transmitters: tuple[str, ...], part: Fingerprints) -> Fingerprints:
    """With a column for each of these transmitters."""
    columns = {name: column for column, name in enumerate(part.transmitters)}
    padded = np.pad(part.levels, ((0, 0), (0, 1)), constant_values=np.nan)
    levels = padded[:, [columns.get(name, -1) for name in transmitters]]
    return replace(part, transmitters=transmitters, levels=np.ascontiguousarray(levels))


def joined(transmitters: tuple[str, ...], parts: Sequence[Fingerprints]) -> Fingerprints:
    rows = [(over(transmitters, p).levels, p.positions, p.floors, p.sessions, p.stamps) for p in parts]
    return Fingerprints(transmitters, *(np.concatenate(column) for column in zip(*rows, strict=True)))


def full(part: Fingerprints) -> NDArray[np.bool_]:
    """Which scans are whole sweeps. A few beacons between two Wi-Fi scans resemble neither."""
    counts = np.isfinite(part.levels).sum(axis=1)
    whole: NDArray[np.bool_] = counts >= _LEAST_FULLNESS * np.quantile(counts, 0.75)
    return whole


def signatures_of(part: Fingerprints) -> Signatures:
    """An access point counts once, however many addresses it has."""
    radios = np.unique([radio_id(name) for name in part.transmitters], return_inverse=True)[1]
    members = sparse.csr_matrix((np.ones(len(radios), np.float32), (np.arange(len(radios)), radios)))
    counts = np.isfinite(part.levels).astype(np.float32) @ members
    heard = (strengths(part.levels, _EXPONENT) @ members) / np.maximum(counts, 1)
    return unit(np.ascontiguousarray(heard))


def loudest(part: Fingerprints) -> Array:
    """The mean dBm of each scan's strongest third."""
    heard = np.maximum(np.isfinite(part.levels).sum(axis=1), 1)
    sums = np.cumsum(-np.sort(-np.fmax(part.levels, UNHEARD), axis=1), axis=1)
    counts = (heard + 2) // 3
    return np.asarray(sums[np.arange(len(part)), counts - 1] / counts, float)


def unit(vectors: Signatures) -> Signatures:
    scaled: Signatures = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
    return scaled
