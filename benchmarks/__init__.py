"""Experiments that measure the package. They are not installed with it."""

from indoor_loc.core.threads import keep_blas_to_one_thread

keep_blas_to_one_thread()
