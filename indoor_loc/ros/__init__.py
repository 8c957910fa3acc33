"""The nodes and message conversion: the only importer of rclpy."""

from indoor_loc.core.threads import keep_blas_to_one_thread

keep_blas_to_one_thread()
