"""The commands that write. Each calls a flow, with a Prefect server behind it.

They take what a user types, so that the command line and the Python functions share one path.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path

from gridsettle.errors import DamagedFileError, DiskFullError, ServerLostError
from gridsettle.finance.month_end import month_end
from gridsettle.flows import administer, books, decide, mistakes
from gridsettle.flows.daily import daily
from gridsettle.flows.estimate import estimate as estimate_flow
from gridsettle.flows.ingest import ingest as ingest_flow
from gridsettle.flows.labels import tagged
from gridsettle.flows.own_steps import own_steps
from gridsettle.flows.propose_controls import propose_controls
from gridsettle.flows.repair import repair as repair_flow
from gridsettle.flows.set_aside import set_aside as set_aside_flow
from gridsettle.formatting import day_runs
from gridsettle.incidents.pricing_runs import runs_named
from gridsettle.intake.file_lists import as_parameter
from gridsettle.intake.retraction import find_file
from gridsettle.ledger.entry import Actor, Attempt
from gridsettle.ledger.incidents import find_incident
from gridsettle.ledger.outcome import Outcome, UnfinishedError, commit
from gridsettle.ledger.signatures import signing_as
from gridsettle.ledger.steps import TITLES
from gridsettle.ledger.users import APPROVER, OPERATOR
from gridsettle.paths import PREFECT_HOME, RECORD
from gridsettle.people.sign_in import signed_in
from gridsettle.readers.folders import files_under
from gridsettle.recovery.repair import repair as mend
from gridsettle.schedule.calendar import Days, parse_day, parse_days, parse_periods
from gridsettle.server.session import prefect_session
from gridsettle.server.state_files import history_home
from gridsettle.settings import ReadOptions
from gridsettle.system.disks import naming_a_full_disk
from gridsettle.tasks import logs
from gridsettle.validation import expectations
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import (
    Folder,
    open_even_if_damaged,
    open_light_workspace,
    open_workspace,
)

When = str | date | None


def _published_since(workspace: Workspace, seq: int) -> str:
    """What the journal has gained, for a command whose history in Prefect is lost."""
    entries = workspace.journal.done(workspace.journal.values_of("step"), after=seq)
    days: dict[str, list[date | None]] = {}
    for entry in entries:
        days.setdefault(TITLES.get(entry.step, entry.step), []).append(entry.trading_date)
    if not entries:
        return "Nothing was published."
    done = (f"{step} {day_runs(filter(None, days[step]))}".strip() for step in days)
    return f"Before that, it published journal entries {seq + 1} to {entries[-1].seq}: {'; '.join(done)}."


@contextmanager
def operating(workspace: Workspace) -> Iterator[None]:
    """Lock the workspace, then connect to Prefect. In that order, no two commands start servers."""
    root = workspace.root
    written = history_home(root), root / RECORD, root
    with naming_a_full_disk(*written), workspace.exclusive(), logs.without_noise():
        before = workspace.journal.last_seq()
        try:
            with (
                naming_a_full_disk(*written),
                prefect_session(root / PREFECT_HOME, expectations.warm_up),
            ):
                yield
        except (ServerLostError, DiskFullError) as error:
            raise type(error)(f"{error}\n{_published_since(workspace, before)}") from error


def _call(
    flow: Callable[..., list[Outcome]], folder: Folder, as_of: When, **parameters: object
) -> list[Outcome]:
    """Run a flow on a workspace, and give its outcomes whether or not the run failed."""
    workspace = open_workspace(folder)
    clock = None if as_of is None else workspace.calendar.clock(as_of).isoformat()
    with operating(workspace), tagged(workspace):
        try:
            return flow(workspace=workspace.root, as_of=clock, **parameters)
        except UnfinishedError as error:
            return error.outcomes


def _act(
    roles: Sequence[str],
    flow: Callable[..., list[Outcome]],
    folder: Folder,
    as_of: When,
    **parameters: object,
) -> list[Outcome]:
    """Run a flow as a person's act. Where there are users, it needs one of the roles, and is signed."""
    with signed_in(open_light_workspace(folder), *roles):
        return _call(flow, folder, as_of, **parameters)


def _propose(
    flow: Callable[..., list[Outcome]], folder: Folder, as_of: When, **parameters: object
) -> list[Outcome]:
    """Run an operator's flow in the acting user's name."""
    return _act([OPERATOR], flow, folder, as_of, requested_by=Actor.current().user, **parameters)


def _own_flow(folder: Folder, act: str) -> Callable[..., list[Outcome]]:
    (workspace := open_workspace(folder)).timetable.require_act(act)
    return own_steps(workspace).acts[act]


def _checked(periods: str | None) -> str | None:
    """Give the periods back if they can be read, so that a slip is refused before a server starts."""
    parse_periods(periods)
    return periods


def ingest(
    folder: Folder, paths: Iterable[Path], options: ReadOptions | None = None, as_of: When = None
) -> list[Outcome]:
    with as_parameter(files_under(paths)) as files:
        return _act([OPERATOR], ingest_flow, folder, as_of, paths=files, options=options)


def run(folder: Folder, as_of: When, dask: str | None = None) -> list[Outcome]:
    """Take in the inbox, then do all that is due. Where there are users, it is the service's work."""
    open_workspace(folder).check_rules()
    with signing_as(None):
        return _call(daily, folder, as_of, dask=dask)


def provisionalise(
    folder: Folder, day: str | date, reason: str, periods: str | None, as_of: When
) -> list[Outcome]:
    return _act(
        [OPERATOR],
        _own_flow(folder, "provisionalise"),
        folder,
        as_of,
        day=parse_day(day),
        reason=reason,
        periods=_checked(periods),
    )


def rerun(
    folder: Folder,
    days: Days,
    reason: str,
    periods: str | None = None,
    alternate_buses: Mapping[str, str] | None = None,
    corrections: Iterable[Path] = (),
    as_of: When = None,
) -> list[Outcome]:
    with as_parameter(files_under(corrections)) as files:
        return _propose(
            _own_flow(folder, "rerun"),
            folder,
            as_of,
            days=parse_days(days),
            reason=reason,
            periods=_checked(periods),
            alternate_buses=dict(alternate_buses or {}),
            corrections=files,
        )


def confirm(
    folder: Folder, days: Days, reason: str, periods: str | None, as_of: When
) -> list[Outcome]:
    return _propose(
        _own_flow(folder, "confirm"),
        folder,
        as_of,
        days=parse_days(days),
        reason=reason,
        periods=_checked(periods),
    )


def msp_failure(
    folder: Folder,
    day: str | date,
    reason: str,
    previous_day: str | date | None = None,
    option: int = 2,
    as_of: When = None,
    run: str | None = None,
) -> list[Outcome]:
    # A slip is refused before a server starts.
    runs_named(open_workspace(folder), run)
    previous = parse_day(previous_day) if previous_day else None
    return _propose(
        administer.msp_failure,
        folder,
        as_of,
        day=parse_day(day),
        reason=reason,
        previous_day=previous,
        option=option,
        run=run,
    )


def restored(folder: Folder, day: str | date, reason: str, as_of: When = None) -> list[Outcome]:
    return _propose(administer.restored, folder, as_of, day=parse_day(day), reason=reason)


def collapse(
    folder: Folder,
    start: str,
    end: str,
    reason: str,
    price: Decimal | str | None = None,
    as_of: When = None,
    system_operator: str | None = None,
) -> list[Outcome]:
    return _propose(
        administer.collapse,
        folder,
        as_of,
        start=start,
        end=end,
        reason=reason,
        price=price,
        system_operator=system_operator,
    )


def assess(
    folder: Folder,
    reason: str,
    days: Days,
    option: str | None,
    effective: str | date | None,
    as_of: When,
) -> list[Outcome]:
    first = parse_day(effective) if effective else None
    return _propose(
        _own_flow(folder, "assess"),
        folder,
        as_of,
        reason=reason,
        days=parse_days(days),
        option=option,
        effective=first,
    )


def approve(folder: Folder, incident: str, as_of: When) -> list[Outcome]:
    found = find_incident(open_workspace(folder).journal, incident)
    return _act([APPROVER], decide.approve, folder, as_of, incident=found.id)


def reject(folder: Folder, incident: str, reason: str, as_of: When) -> list[Outcome]:
    found = find_incident(open_workspace(folder).journal, incident)
    return _act(
        [APPROVER, OPERATOR], decide.reject, folder, as_of, incident=found.id, reason=reason
    )


def withdraw(folder: Folder, file: str, reason: str, as_of: When) -> list[Outcome]:
    """Take a file back. A slip in its name is refused before a server is started."""
    what = str(Path(file).resolve()) if Path(file).is_file() and not file.isdigit() else file
    find_file(open_workspace(folder), what)
    return _propose(mistakes.withdraw, folder, as_of, file=what, reason=reason)


def resettle(folder: Folder, days: Days, reason: str, as_of: When) -> list[Outcome]:
    return _propose(mistakes.resettle_days, folder, as_of, days=parse_days(days), reason=reason)


def set_aside(folder: Folder, keys: Sequence[str], reason: str, as_of: When) -> list[Outcome]:
    return _propose(set_aside_flow, folder, as_of, keys=list(keys), reason=reason)


def write_off(folder: Folder, invoices: Sequence[str], reason: str, as_of: When) -> list[Outcome]:
    return _propose(books.write_off, folder, as_of, invoices=list(invoices), reason=reason)


def close(folder: Folder, month: str, as_of: When) -> list[Outcome]:
    """Close a month. A slip in its name is refused before a server is started."""
    month_end(month)
    return _propose(books.close, folder, as_of, month=month)


def estimate(folder: Folder, days: Days, reason: str, as_of: When = None) -> list[Outcome]:
    return _propose(estimate_flow, folder, as_of, days=parse_days(days), reason=reason)


def propose(folder: Folder, reason: str, as_of: When = None) -> list[Outcome]:
    return _propose(propose_controls, folder, as_of, reason=reason)


def repair(folder: Folder, backup: Folder | None = None) -> list[Outcome]:
    """Mend the record. No flow can start while the approved settings or rules are among the damage."""
    source = Path(backup).resolve() if backup else None
    try:
        open_workspace(folder)
    except DamagedFileError:
        with (workspace := open_even_if_damaged(folder)).exclusive():
            attempt = Attempt(as_of=workspace.calendar.clock())
            return [commit(workspace.journal, mend(workspace, source), attempt)]
    return _call(repair_flow, folder, None, backup=source)
