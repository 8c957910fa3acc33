"""Runs nodes without ros2 launch, for the demo and the live benchmark."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

STOP_TIMEOUT = 10.0


@contextmanager
def running(
    executable: str, parameters: dict[str, object], package: str = "indoor_loc.ros"
) -> Iterator["subprocess.Popen[bytes]"]:
    script = f"import sys; from {package}.{executable} import main; sys.exit(main())"
    settings = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    process = subprocess.Popen([sys.executable, "-c", script, "--ros-args", *settings])
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def keep_dds_private() -> None:
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(215 + os.getpid() % 17))
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
