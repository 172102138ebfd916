"""The executables: `python -m distopt_ros.ros.entry NAME`, for a module in `nodes`."""

from __future__ import annotations

import gc
import importlib
import os
import sys
import threading
import time
import traceback
from typing import Any

from ..common.errors import ScenarioError
from .launching.discovery import whole_graph
from .launching.security import explaining_security
from .runtime.exit_timer import exit_after
from .runtime.log_writer import LogWriter
from .runtime.process import AFTER, Stop, forgiving_output, launcher_is_gone, single_threaded_blas
from .runtime.realtime import Scheduler


def main(executable: str, arguments: list[str]) -> None:
    stop = Stop()  # rclpy's own handler would close the context before a last zero command
    single_threaded_blas()
    forgiving_output()
    gc.disable()  # imports leave no garbage, and looking for it slows the start
    import numpy as np
    import numpy.ma
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    np.seterr(all="ignore")
    sys.setswitchinterval(0.001)
    os.environ.update(whole_graph(os.environ))
    try:
        with explaining_security():
            no_handlers = SignalHandlerOptions.NO
            rclpy.init(args=[executable, *arguments], signal_handler_options=no_handlers)
            if AFTER in arguments:
                _wait(float(arguments[arguments.index(AFTER) + 1]), stop)
            nodes = importlib.import_module(f"{__package__}.nodes.{executable}").create(arguments)
        priority, cpus = max(node.scheduling for node in nodes)
    except ScenarioError as error:
        print(f"{executable}: {error}", file=sys.stderr)
        sys.exit(2)
    gc.freeze()  # so that a collection inside a tick need not look at all that was imported
    gc.enable()
    # Services and rare topics are served by a thread that otherwise sleeps in the wait set.
    executor, log_writer = SingleThreadedExecutor(), LogWriter()
    for node in nodes:
        node.log_writer = log_writer
        executor.add_node(node)
    ending = threading.Event()
    server = threading.Thread(target=_serve, args=(executor, ending), daemon=True)
    server.start()
    try:
        _run(nodes, stop, Scheduler(priority, cpus, nodes[0].log))
    finally:
        status = max(node.close() for node in nodes)
        log_writer.close(timeout=0.4)
    sys.stdout.flush()
    exit_after(1, status)  # Fast DDS can deadlock when many processes leave at once
    ending.set()
    executor.wake()
    server.join(timeout=0.4)
    if not server.is_alive():  # leave the graph at once, and free shared memory
        executor.shutdown()  # only now: it destroys what a spinning thread waits on
        for node in nodes:
            node.disposal.shutdown()
            node.destroy_node()
        rclpy.shutdown()
    os._exit(status)


def _wait(seconds: float, stop: Stop) -> None:
    """By the nodes' clock. The process ends here if it is told to meanwhile."""
    from .nodes.delay import DelayNode

    node = DelayNode(seconds)
    _run([node], stop, Scheduler(0, [], node.log))
    node.destroy_node()
    if not node.finished:
        sys.exit(0)


def _serve(executor: Any, ending: threading.Event) -> None:
    while not ending.is_set():
        try:
            executor.spin_once()
        except Exception:  # one bad callback must not take the `hold` service with it
            traceback.print_exc()
            ending.wait(0.1)


def _run(nodes: list[Any], stop: Stop, scheduler: Scheduler) -> None:
    looked = 0.0
    while not stop.requested and not all(node.finished for node in nodes):
        wake, now = min(node.poll() for node in nodes), time.monotonic()
        if now - looked > 0.2:
            looked = now
            if launcher_is_gone():
                return
        scheduler.note(now, max(wake - now, 0.0))
        if wake > now:
            time.sleep(min(wake - now, 0.1))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
