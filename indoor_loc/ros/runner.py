"""The life of a node's process."""

import signal
import sys
from collections.abc import Callable

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.task import Future

from indoor_loc.errors import InputError

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Humble; this one costs about three times the CPU.
    from rclpy.executors import SingleThreadedExecutor as Executor


def run(create_node: Callable[[], Node]) -> int:
    """Spin until SIGINT or SIGTERM, and give the exit status. Clean-up belongs in `destroy_node`."""
    node = None
    try:
        rclpy.init()
        node = create_node()
        executor = Executor()
        executor.add_node(node)
        while rclpy.ok():
            # The wheels' EventsExecutor hangs at full load in spin(), which has no deadline.
            executor.spin_until_future_complete(Future(), timeout_sec=1.0)
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    except (InputError, OSError) as error:
        print(f"{sys.argv[0].rpartition('/')[2]}: {error}", file=sys.stderr)
        return 2
    except Exception:
        # A signal shuts the context down at once, and so fails a callback that was about to publish.
        if node is None or rclpy.ok():
            raise
    finally:
        # Under ros2 launch, Ctrl-C arrives twice: from the terminal and from launch.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0
