import os
import socket
import tty
from contextlib import suppress
from pathlib import Path

import pytest

DATASETS = Path(__file__).resolve().parents[2] / "shared" / "datasets"

# Each test process keeps DDS on this machine, in a domain of its own. Humble knows only the second name.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[name] = "1"


@pytest.fixture(scope="session")
def datasets():
    if not DATASETS.is_dir():
        pytest.skip("the public data sets are not in ../shared/datasets")
    return DATASETS


@pytest.fixture
def ros(tmp_path_factory, monkeypatch):
    """A ros_harness.Graph in a namespace of its own."""
    from ros_harness import Graph

    folder = tmp_path_factory.mktemp("ros")
    monkeypatch.setenv("ROS_LOG_DIR", str(folder))
    graph = Graph(folder)
    yield graph
    graph.close()


class Cable:
    """A pseudo-terminal under a fixed name, which can be pulled out and plugged in again."""

    def __init__(self, path):
        self.path, self.port = path, str(path)

    def plug(self):
        self.device, self.terminal = os.openpty()
        tty.setraw(self.terminal)
        os.set_blocking(self.device, False)
        self.path.symlink_to(os.ttyname(self.terminal))

    def unplug(self):
        self.path.unlink()
        os.close(self.device)
        os.close(self.terminal)

    def send(self, data):
        with suppress(BlockingIOError):
            os.write(self.device, data)

    def received(self):
        with suppress(BlockingIOError):
            return os.read(self.device, 4096)
        return b""


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path / "ttyTEST")
    cable.plug()
    yield cable
    cable.unplug()


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
