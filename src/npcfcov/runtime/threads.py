"""Threads and progress bars."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from npcfcov.core.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_THREAD = threading.local()  # its `is_worker` is set in the threads of a pool


def thread_count(threads: int | None) -> int:
    """`threads`, or else the number of cores that this process may use."""
    if threads is None:
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        return len(cores) or os.cpu_count() or 1
    if threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads}")
    return threads


def serial_blas() -> threadpool_limits:
    """A context in which BLAS starts no threads of its own."""
    return threadpool_limits(1, user_api="blas")


def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, initializer=setattr, initargs=(_THREAD, "is_worker", True))


class Workers:
    """Runs independent tasks on threads. Their results keep their order, so sums are repeatable.

    A task that has tasks of its own runs them in its own thread, unless it is the only one.
    With `progress`, work that lasts more than a second gets a bar, if standard error is a terminal.
    """

    def __init__(self, threads: int | None = None, *, progress: bool = False) -> None:
        self.threads = thread_count(threads)
        self.progress = progress

    @property
    def _in_turn(self) -> bool:
        return self.threads == 1 or hasattr(_THREAD, "is_worker")

    def map(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], label: str | None = None
    ) -> Iterator[Result]:
        """`function` of each task, computed only a few tasks ahead of the consumer."""
        in_turn = self._in_turn or len(tasks) < 2
        results = map(function, tasks) if in_turn else self._threaded(function, tasks)
        if self.progress and label:
            from tqdm import tqdm

            return iter(tqdm(results, label, len(tasks), leave=False, delay=1, disable=None))
        return results

    def _threaded(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[Result]:
        pool = _pool(self.threads)
        running: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                running.append(pool.submit(function, task))
                if len(running) > 4 * self.threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def both(self, first: Callable[[], Task], second: Callable[[], Result]) -> tuple[Task, Result]:
        """The results of two calls, made side by side if there are threads for it."""
        if self._in_turn:
            return first(), second()
        with ThreadPoolExecutor(2) as pool:
            one, two = pool.submit(first), pool.submit(second)
            return one.result(), two.result()

    def run(
        self, function: Callable[[Task], object], tasks: Sequence[Task], label: str | None = None
    ) -> None:
        """Call `function` on each task for its effect."""
        deque(self.map(function, tasks, label), maxlen=0)
