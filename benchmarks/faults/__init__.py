"""A seeded campaign of faults in the simulator. docs/faults.md has the rules and the results."""

from indoor_loc.threads import keep_blas_to_one_thread

keep_blas_to_one_thread()
