"""The commands that write: each calls a flow with a Prefect server behind it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from importlib import import_module
from pathlib import Path

from gridsettle.calendar import parse_periods
from gridsettle.cycle.incidents import find_incident
from gridsettle.cycle.outcome import Outcome
from gridsettle.ledger.entry import Actor
from gridsettle.readers.folders import files_under
from gridsettle.server.session import prefect_session
from gridsettle.settings import ReadOptions
from gridsettle.validation import gate
from gridsettle.workspace import PREFECT_HOME, Workspace

When = str | date | None


def _warm_up() -> None:
    """Load the slow libraries while a server is starting."""
    gate.warm_up()
    for module in ("flows.daily", "clearing.engine", "reports.charts"):
        import_module(f"gridsettle.{module}")


@contextmanager
def operating(workspace: Workspace) -> Iterator[None]:
    """The lock comes first, so that two commands never start two servers on one history."""
    with workspace.exclusive(), prefect_session(workspace.root / PREFECT_HOME, _warm_up):
        yield


def call_flow(
    workspace: Workspace, flow: str, as_of: When = None, **parameters: object
) -> list[Outcome]:
    """`flow` is a module and a name under `flows`. It is imported while the server starts."""
    clock = None if as_of is None else workspace.calendar.clock(as_of).isoformat()
    with operating(workspace):
        from gridsettle.flows.ordering import outcomes_of

        module, name = flow.split(".")
        run_flow = getattr(import_module(f"gridsettle.flows.{module}"), name)
        return outcomes_of(lambda: run_flow(workspace=workspace.root, as_of=clock, **parameters))


def ingest(workspace: Workspace, paths: list[Path], options: ReadOptions) -> list[Outcome]:
    return call_flow(workspace, "ingest.ingest", paths=files_under(paths), options=options)


def propose(workspace: Workspace, flow: str, as_of: When, **parameters: object) -> list[Outcome]:
    """Call a flow that opens an incident, in the acting user's name."""
    return call_flow(workspace, flow, as_of, requested_by=Actor.current().user, **parameters)


def run(workspace: Workspace, as_of: When, dask: str | None = None) -> list[Outcome]:
    """Take in the inbox, then do all that is due."""
    workspace.check_rules()
    return call_flow(workspace, "daily.daily", as_of, dask=dask)


def _scope(reason: str, periods: str | None) -> dict[str, object]:
    """A slip in these is refused before a server is started."""
    parse_periods(periods)
    return {"reason": reason, "periods": periods}


def provisionalise(
    workspace: Workspace, day: date, reason: str, periods: str | None, as_of: When
) -> list[Outcome]:
    return call_flow(
        workspace, "provisionalise.provisionalise", as_of, day=day, **_scope(reason, periods)
    )


def rerun(
    workspace: Workspace,
    days: list[date],
    reason: str,
    periods: str | None,
    alternate_buses: Mapping[str, str],
    corrections: Iterable[Path],
    as_of: When,
) -> list[Outcome]:
    return propose(
        workspace,
        "rerun.rerun",
        as_of,
        days=days,
        alternate_buses=dict(alternate_buses),
        corrections=files_under(corrections),
        **_scope(reason, periods),
    )


def confirm(
    workspace: Workspace, days: list[date], reason: str, periods: str | None, as_of: When
) -> list[Outcome]:
    return propose(workspace, "rerun.confirm", as_of, days=days, **_scope(reason, periods))


def approve(workspace: Workspace, incident: str, as_of: When) -> list[Outcome]:
    return call_flow(
        workspace, "decide.approve", as_of, incident=find_incident(workspace, incident).id
    )


def reject(workspace: Workspace, incident: str, reason: str, as_of: When) -> list[Outcome]:
    name = find_incident(workspace, incident).id
    return call_flow(workspace, "decide.reject", as_of, incident=name, reason=reason)
