"""Work on many days may be spread over other processes. Whoever started it says which, if any."""

import atexit
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, TypeVar

from gridsettle import progress

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Pool:
    start: Callable[[Callable[[], Any]], Callable[[], Any]]
    """Starts a piece of work, and gives the means to wait for its result."""
    is_cluster: bool
    """If not, it is one other process, and this one must do its share."""
    is_started: Callable[[], bool] = lambda: True


_pool: ContextVar[Pool | None] = ContextVar("pool", default=None)


@contextmanager
def over(pool: Pool) -> Iterator[None]:
    token = _pool.set(pool)
    try:
        yield
    finally:
        _pool.reset(token)


def on_cluster() -> bool:
    return bool((pool := _pool.get()) and pool.is_cluster)


def is_on_second_core() -> bool:
    return bool((pool := _pool.get()) and not pool.is_cluster)


def is_started() -> bool:
    """Whether another process is ready for work, or soon will be."""
    return bool((pool := _pool.get()) and pool.is_started())


def start(job: Callable[[], R], *, brief: bool = False) -> Callable[[], R]:
    """The means to wait for a job. With no other process, it is done when that is first called.

    A `brief` job would be done sooner than a process could start, so goes only to one that has.
    """
    pool = _pool.get()
    return pool.start(job) if pool and (pool.is_started() or not brief) else cache(job)


def start_all(jobs: Sequence[Callable[[], R]], *, brief: bool = False) -> list[Callable[[], R]]:
    """The means to wait for each job. With only one other process, the first stays in this one."""
    return [
        start(job, brief=brief) if n or on_cluster() else cache(job) for n, job in enumerate(jobs)
    ]


def results_of(jobs: Sequence[Callable[[], R]]) -> list[R]:
    """In order. No process is started for them."""
    return [result() for result in start_all(jobs, brief=True)]


def each(activity: str, work: Callable[[S, T], R], shared: S, items: Sequence[T]) -> list[R]:
    """As `results_of`, with its progress shown."""
    jobs: list[Callable[[], R]] = [partial(work, shared, item) for item in items]
    return [job() for job in progress.track(activity, start_all(jobs, brief=True))]


def _end_with_parent(prepare: Callable[[], None]) -> None:
    import multiprocessing

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    # Ctrl-C is for the command to deal with.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    if hasattr(os, "nice"):
        # The command and its server have work that cannot wait. This process fills the gaps.
        os.nice(10)
    # The command would otherwise wait while every library is taken apart.
    atexit.register(os._exit, 0)
    prepare()


class _SecondCore:
    """One more process. Rather than wait, this one takes back the last job that it has not begun."""

    def __init__(self, prepare: Callable[[], None]) -> None:
        self._prepare = prepare
        self.is_started = False
        self._sent: list[tuple[Future[Any], Callable[[], Any]]] = []

    @cached_property
    def worker(self) -> Executor:
        """Made on first use, because even an idle one starts a process to track its locks."""
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        return ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), _end_with_parent, (self._prepare,)
        )

    def start(self, job: Callable[[], Any]) -> Callable[[], Any]:
        here = cache(job)
        try:
            future = self.worker.submit(job)
        except (BrokenExecutor, OSError):
            return here
        self.is_started = True
        self._sent.append(sent := (future, here))

        def result() -> Any:
            if sent in self._sent:
                self._sent.remove(sent)
            if future.cancel():
                return here()
            while not future.done() and self._sent and self._sent[-1][0].cancel():
                # Whoever asks for that job's result will meet its error.
                with suppress(Exception):
                    self._sent.pop()[1]()
            # A job that failed there is done here, so that a fault that has passed is not met again.
            return here() if future.exception() else future.result()

        return cache(result)


@contextmanager
def on_second_core(prepare: Callable[[], None]) -> Iterator[None]:
    """Share work with one more process, which starts when it is first needed and calls `prepare`.

    That process imports the program's main module, so only the command line asks for this.
    """
    second = _SecondCore(prepare)
    pool = Pool(second.start, is_cluster=False, is_started=lambda: second.is_started)
    try:
        with over(pool) if (os.cpu_count() or 1) > 1 else nullcontext():
            yield
    finally:
        if second.is_started:
            second.worker.shutdown(cancel_futures=True)
