"""What every command that runs a flow shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gridsettle.cli.options import cluster
from gridsettle.cli.output import command, showing_progress
from gridsettle.cli.process import importing

if TYPE_CHECKING:
    from gridsettle.ledger.outcome import Outcome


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
        from gridsettle.people.sign_in import signed_in
        from gridsettle.workspace.loading import open_light_workspace

        with (
            signed_in(open_light_workspace(root), key=key),
            operation(root, as_json, debug) as outcomes,
        ):
            yield outcomes
