"""What commands share: reporting errors, signing in, and running a flow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsettle.cli.options import Debug, Json, KeyFile, cluster
from gridsettle.cli.output import reporting_errors, showing_progress
from gridsettle.cli.process import importing
from gridsettle.cli.shared_flags import Command, with_flags

if TYPE_CHECKING:
    from gridsettle.ledger.outcome import Outcome

    Outcomes = list[Outcome]
else:
    # Typer looks at a command's annotations, and `--help` should not wait for the journal's libraries.
    Outcomes = list


@contextmanager
def spreading(dask: bool, scheduler: str | None) -> Iterator[None]:
    """Show progress, and spread work over Dask if that was asked for."""
    from gridsettle.server.cluster import on_dask

    with showing_progress(), on_dask(cluster(dask, scheduler)):
        yield


def command(function: Command) -> Command:
    """Give a command `--debug`. Without it, any error is a message and exit status 1."""

    def guarded(debug: bool, **values: Any) -> None:
        with reporting_errors(values["as_json"], debug):
            function(**values)

    return with_flags(guarded, function, {"debug": (Debug, False)})


def run_flow(root: Path, as_json: bool, call: Callable[[], Outcomes]) -> None:
    """Start the server while the libraries load, show progress, and report what came of a flow."""
    from gridsettle.server.background import start_early

    start_early(root)
    with importing():
        import gridsettle.operations.flow_calls  # noqa: F401
        from gridsettle.cli.views import report
    with showing_progress():
        outcomes = call()
    report(outcomes, root, as_json)


def run_signed(root: Path, key: Path | None, as_json: bool, call: Callable[[], Outcomes]) -> None:
    """As `run_flow`, for a person's act. Any passphrase is asked for before progress is shown."""
    from gridsettle.people.sign_in import signed_in
    from gridsettle.workspace.loading import open_light_workspace

    with signed_in(open_light_workspace(root), key=key):
        run_flow(root, as_json, call)


def act(function: Command) -> Command:
    """Make a command of a person's act, which calls a flow on its `workspace` and gives the outcomes."""

    def signed(key: Path | None, as_json: bool, **values: Any) -> None:
        run_signed(values["workspace"], key, as_json, lambda: function(**values))

    return command(with_flags(signed, function, {"key": (KeyFile, None), "as_json": (Json, False)}))
