"""Spreading work over a Dask cluster: a flow's submitted tasks, or the days of a replay or study."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from gridsettle import internals, parallel, progress
from gridsettle.errors import GridsettleError
from gridsettle.server import history
from gridsettle.server.access import LOOPBACK

LOCAL = "local"
_POLL_SECONDS = 2

log = logging.getLogger(__name__)
_client: ContextVar[Any] = ContextVar("dask_client", default=None)


def dask_runner() -> Any:
    """A task runner for one flow run on the cluster that is in use. None if there is no cluster."""
    if not (client := _client.get()):
        return None
    from prefect_dask.task_runners import DaskTaskRunner

    runner = DaskTaskRunner(
        address=client.scheduler.address, client_kwargs={"set_as_default": False}
    )
    runner.logger.setLevel(logging.WARNING)
    return runner


def is_lost(future: Any) -> bool:
    """Wait for a Dask future. Dask gives a dead worker's work to another, but there may be none."""
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    client = _client.get()
    with suppress(CancelledError, CommClosedError):
        while client.status == "running" and (future.done() or client.nthreads()):
            with suppress(TimeoutError):
                if not isinstance(future.exception(_POLL_SECONDS), KilledWorker):
                    return False
                break
    log.warning("Dask could not finish a piece of work, so it is done in this process.")
    if client.status == "running":
        future.cancel()
    return True


def _start(job: parallel.Job) -> parallel.Job:
    future = _client.get().submit(job, pure=False)
    return lambda: job() if is_lost(future) else future.result()


@contextmanager
def on_dask(address: str | None) -> Iterator[None]:
    """`address` is a scheduler's, or "local" for a worker on each core. None does nothing."""
    if not address:
        yield
        return
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise GridsettleError(
            '--dask needs the dask extra. From a checkout: pip install ".[dask]"'
        ) from None
    quiet = {"host": LOOPBACK, "dashboard_address": None, "silence_logs": logging.ERROR}
    runner = (
        DaskTaskRunner(cluster_kwargs={"threads_per_worker": 1, **quiet})
        if address == LOCAL
        else DaskTaskRunner(address=address, client_kwargs={"timeout": 10})
    )
    runner.logger.setLevel(logging.WARNING)
    progress.announce("Starting Dask")
    with ExitStack() as stack:
        try:
            client = stack.enter_context(runner).client
        except (OSError, ValueError) as error:
            raise GridsettleError(
                f"The Dask scheduler at {address} cannot be used: {error}."
            ) from None
        stack.callback(_client.reset, _client.set(client))
        stack.callback(parallel.start.reset, parallel.start.set(_start))
        yield
        if address == LOCAL:
            # These workers are about to end, and each has its own queue of events.
            client.run(internals.send_queued_history, history.PATIENCE_SECONDS)
