"""Runs nodes as processes and talks to them over DDS. Tests get a Graph from the `ros` fixture:

def test_something(ros):
    poses = ros.listen(PoseWithCovarianceStamped, "pose")
    node = ros.start("fusion_node", site=site_path, robot=robot_path)
    ros.publisher(PointCloud2, "ranges").publish(cloud)
    ros.wait_for(lambda: poses, "a pose")
    assert node.stop() == 0
"""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

TIMEOUT = 90.0
DEPTH = 2000
# Moved into each test's own namespace, so that tests never hear one another.
GLOBAL_TOPICS = ("clock", "diagnostics", "tf", "tf_static", "fleet/poses", "fleet/ranges")

# A shell starts background jobs with SIGINT ignored. ros2 launch would inherit that, and never stop.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def script_of(executable):
    """A command that does what the console script does."""
    script = f"import sys; from indoor_loc.ros.{executable} import main; sys.argv[0] = {executable!r}"
    return [sys.executable, "-c", f"{script}; sys.exit(main())"]


class Process:
    def __init__(self, command, log, env=None):
        self._log = log
        with log.open("wb") as stream:
            self.popen = subprocess.Popen(
                command,
                stdout=stream,
                stderr=subprocess.STDOUT,
                env=os.environ | (env or {}),
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def wait(self):
        """The exit status of a process that ends by itself."""
        return self.popen.wait(TIMEOUT)

    def stop(self, how=signal.SIGINT):
        self.popen.send_signal(how)
        return self.wait()


class Graph:
    def __init__(self, folder):
        self.namespace = f"/test_{uuid.uuid4().hex[:12]}"
        self._folder = folder
        self._processes = []
        self._statuses = None
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("tester", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def close(self):
        for process in self._processes:
            if process.popen.poll() is None:
                os.killpg(process.popen.pid, signal.SIGKILL)  # ros2 launch has children of its own.
            process.popen.wait()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def start(self, path, params_file=None, env=None, remap=None, **parameters):
        """Start a node. `path` is its executable, after any further namespace, as in agv1/fusion_node."""
        namespace, _, executable = f"{self.namespace}/{path}".rpartition("/")
        command = [*script_of(executable), "--ros-args", "-r", f"__ns:={namespace}"]
        private = {f"/{topic}": f"{self.namespace}/{topic}" for topic in GLOBAL_TOPICS}
        for old, new in (private | (remap or {})).items():
            command += ["-r", f"{old}:={new}"]
        if params_file:
            command += ["--params-file", str(params_file)]
        if parameters:
            values = {name: str(v) if isinstance(v, Path) else v for name, v in parameters.items()}
            overrides = self._folder / f"parameters_{len(self._processes)}.yaml"
            overrides.write_text(f"/**/{executable}:\n  ros__parameters: {json.dumps(values)}\n")
            command += ["--params-file", str(overrides)]
        return self.launch(command, env)

    def launch(self, command, env=None):
        process = Process(command, self._folder / f"process_{len(self._processes)}.log", env)
        self._processes.append(process)
        return process

    def listen(self, message_type, topic, qos=DEPTH):
        """A list that grows during `wait_for`."""
        received = []
        self.node.create_subscription(message_type, topic, lambda message: received.append(message), qos)
        return received

    def publisher(self, message_type, topic, qos=DEPTH):
        """Returns once somebody subscribes."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        self.wait_for(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def call(self, service_type, name, request):
        client = self.node.create_client(service_type, name)
        self.wait_for(client.service_is_ready, f"the service {name}")
        future = client.call_async(request)
        self.wait_for(future.done, f"an answer from {name}")
        return future.result()

    def diagnostic(self, matches, each_turn=None):
        """The first DiagnosticStatus from now on that `matches`: a predicate, or words of its message."""
        if self._statuses is None:
            self._statuses = self.listen(DiagnosticArray, "diagnostics")
        self._statuses.clear()
        test = matches if callable(matches) else lambda status: matches in status.message

        def found():
            return next((s for array in self._statuses for s in array.status if test(s)), None)

        return self.wait_for(found, f"the diagnostic {matches!r}", each_turn=each_turn)

    def wait_for(self, condition, what="the condition", timeout=TIMEOUT, each_turn=None):
        """Spin until `condition()` is true, and return it. `each_turn` is called up to 20 times a second."""
        deadline, next_turn = time.monotonic() + timeout, 0.0
        while not (result := condition()):
            crashed = any("Traceback" in p.output for p in self._processes)
            if crashed or time.monotonic() > deadline:
                outputs = "\n".join(process.output for process in self._processes)
                raise AssertionError(f"gave up waiting for {what}. The nodes said:\n{outputs}")
            if each_turn and time.monotonic() >= next_turn:
                next_turn = time.monotonic() + 0.05
                each_turn()
            self._executor.spin_once(timeout_sec=0.05)
        return result
