"""What commands share: common flags, reporting errors, signing in, and running a flow."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import update_wrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsettle.cli.options import Debug, Json, KeyFile, cluster
from gridsettle.cli.output import reporting_errors, showing_progress
from gridsettle.cli.process import importing

if TYPE_CHECKING:
    from gridsettle.ledger.outcome import Outcome
    from gridsettle.workspace.full import Workspace

    Outcomes = list[Outcome]
else:
    # Typer looks at a command's annotations, and `--help` should not wait for the journal's libraries.
    Outcomes = list

Command = Callable[..., Any]


def with_flags(
    wrapper: Command, command: Command, flags: Mapping[str, tuple[Any, object]], without: str = ""
) -> Command:
    """Give a wrapper its command's signature, plus `flags`: each a name, an annotation and a default."""
    given = inspect.signature(command).parameters
    parameters = [parameter for name, parameter in given.items() if name != without] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for name, (kind, default) in flags.items()
        if name not in given
    ]
    update_wrapper(wrapper, command)
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def open_workspace(folder: Path) -> "Workspace":
    """Open a workspace, and only now import the journal's libraries, which `--help` does not need."""
    from gridsettle.workspace import loading

    return loading.open_workspace(folder)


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
