"""The matrices here are small: BLAS threads only burn CPU, and slow a busy machine many times over."""

import os


def keep_blas_to_one_thread() -> None:
    """Works only before numpy is first imported. A user's own setting stands."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
