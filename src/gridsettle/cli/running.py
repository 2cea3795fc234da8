"""What every command that runs a flow shares."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gridsettle.cli.options import cluster
from gridsettle.cli.output import command, showing_progress

if TYPE_CHECKING:
    from gridsettle.cycle.outcome import Outcome


def leave_cores_free() -> None:
    """For the server and the second process. Polars needs one thread and one heap for a day's tables."""
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1,muzzy_decay_ms:0")


@contextmanager
def importing() -> Iterator[None]:
    """Nothing that a library makes as it is imported is garbage, so the collector never visits it."""
    if "prefect" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def spreading(dask: bool, scheduler: str | None) -> Iterator[None]:
    """Show progress, and spread work over Dask if that was asked for."""
    from gridsettle.server.cluster import on_dask

    with showing_progress(), on_dask(cluster(dask, scheduler)):
        yield


@contextmanager
def operation(root: Path, as_json: bool, debug: bool) -> Iterator["list[Outcome]"]:
    """Show progress, then report the outcomes that the command has added to the list."""
    with command(as_json, debug):
        from gridsettle.server.background import start_early

        start_early(root)
        leave_cores_free()
        with importing():
            import gridsettle.operations.flow_calls  # noqa: F401
            from gridsettle.cli.views import report

        outcomes: list[Outcome] = []
        with showing_progress():
            yield outcomes
        report(outcomes, root, as_json)


@contextmanager
def act(root: Path, key: Path | None, as_json: bool, debug: bool) -> Iterator["list[Outcome]"]:
    """An `operation` that a person does. Any passphrase is asked for before progress is shown."""
    with command(as_json, debug):
        from gridsettle.loading import open_light_workspace
        from gridsettle.people.sign_in import signed_in

        with (
            signed_in(open_light_workspace(root), key=key),
            operation(root, as_json, debug) as outcomes,
        ):
            yield outcomes
