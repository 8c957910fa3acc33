"""Numbers and text in the small forms that boot.js reads."""

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike

LARGEST = 1e9


def packed(values: ArrayLike, digits: int = 3) -> dict[str, object]:
    """Rounded, and as the steps from each to the next, which deflate well. NaN becomes null."""
    scaled = np.clip(np.asarray(values, dtype=float), -LARGEST, LARGEST) * 10**digits
    known = ~np.isnan(scaled)
    steps = np.full(len(scaled), None)
    steps[known] = np.diff(scaled[known].round().astype(np.int64), prepend=0)
    return {"digits": digits, "steps": steps.tolist()}


def deflated(text: str) -> str:
    """In base 64, in which nothing can end the element that holds it."""
    return base64.b64encode(zlib.compress(text.encode())).decode()
