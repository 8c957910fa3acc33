import os
import socket
import tty
from contextlib import suppress

import pytest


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
