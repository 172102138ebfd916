"""Where the runs of a sweep are made: on this machine's cores, or by the user's executor."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    ProcessPoolExecutor,
    as_completed,
)
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

from ..common.errors import ScenarioError

T = TypeVar("T")
Task = Callable[[], T]
# As they end: each task's place in the list, and its result, or the error that took its place.
Endings = Generator[tuple[int, T | BaseException], None, None]

_ONE_AT_A_TIME = threading.Lock()
_INHERITED: dict[int, Task[Any]] = {}  # in a forked worker: the tasks of its pool


def on_all_cores(tasks: Sequence[Task[T]]) -> Endings[T]:
    return _on_cores(dict(enumerate(tasks)), len(os.sched_getaffinity(0)))


def _on_cores(tasks: dict[int, Task[T]], cores: int) -> Endings[T]:
    """A task that kills its process breaks the pool. Those that were running are then tried one
    by one, so that only the culprit fails."""
    while tasks:
        try:
            with _pool(tasks, min(cores, len(tasks))) as pool:
                futures = {pool.submit(_do, number): number for number in tasks}
                for future in as_completed(futures):
                    ending = _ending(future)
                    del tasks[futures[future]]
                    yield futures[future], ending
        except BrokenExecutor:
            suspects = {number: tasks.pop(number) for number in list(tasks)[:cores]}
            if cores > 1:
                yield from _on_cores(suspects, 1)
            else:
                death = ChildProcessError("its process has died, perhaps for lack of memory")
                yield from ((number, death) for number in suspects)


@contextmanager
def _pool(tasks: dict[int, Task[T]], size: int) -> Iterator[Executor]:
    """Forked workers start at once, and have the tasks and the classes of this program.

    They end as soon as a pipe from this process closes, and so also if it is killed."""
    ends, forking = os.pipe(), multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(size, forking, _begin_worker, (tasks, ends))
    try:
        yield pool
    finally:
        for end in ends:
            os.close(end)
        pool.shutdown()


def _begin_worker(tasks: dict[int, Task[Any]], ends: tuple[int, int]) -> None:
    def end_with_the_pipe() -> None:
        os.read(reading, 1)
        os._exit(0)

    reading, writing = ends
    os.close(writing)
    _INHERITED.update(tasks)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=end_with_the_pipe, daemon=True).start()


def _do(number: int) -> Any:
    return _INHERITED[number]()


def on_executor(tasks: Sequence[Task[T]], executor: Executor) -> Endings[T]:
    futures = {}
    try:
        for number, task in enumerate(tasks):
            futures[executor.submit(_alone, task)] = number
        for future in as_completed(futures):
            yield futures[future], _ending(future)
    finally:
        for future in futures:
            future.cancel()


def _alone(task: Task[T]) -> T:
    """Threads share their plugins and cached files, and would gain nothing side by side."""
    with _ONE_AT_A_TIME:
        return task()


def _ending(future: Any) -> Any:
    """An executor that has broken down is no fault of the task, and ends the sweep."""
    error = future.exception()
    if isinstance(error, BrokenExecutor | CancelledError | KeyboardInterrupt):
        raise error
    return error or future.result()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        client = import_module("distributed").Client(address)
    except ImportError:
        raise ScenarioError("--scheduler needs Dask; run `pip install distributed`") from None
    except (OSError, ValueError) as error:
        raise ScenarioError(f"cannot use the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client.get_executor()
        except CancelledError:
            raise ConnectionError("the Dask scheduler is lost, or has cancelled the runs") from None
