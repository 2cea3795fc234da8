"""The commands as functions. Each raises `GridsettleError` where its command would exit with 1.

What its command would warn of is in the rows that it gives, or else is a Python warning.
Each loads its operation when it is called, so that `status` never waits for Prefect to load.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import polars as pl

from gridsettle import operations
from gridsettle.errors import BadFileError, GridsettleError, RecordError
from gridsettle.formatting import first_few
from gridsettle.installed import DEFAULT_MARKET, market_tool
from gridsettle.operations.cautions import beyond_the_days, cautions_in, unsettled, warn_caller
from gridsettle.operations.frames import finished, incident_id, outcome_frame, status_frame
from gridsettle.operations.status import status as workspace_status
from gridsettle.operations.stop import stop as stop_server
from gridsettle.schedule.calendar import Days as _Days
from gridsettle.schedule.calendar import parse_day
from gridsettle.settings import PricingRun as _PricingRun
from gridsettle.settings import read_options
from gridsettle.workspace.loading import open_workspace

if TYPE_CHECKING:
    from gridsettle.operations.profile_use import Choices

_Path = str | os.PathLike[str]
_Tables = _Path | Mapping[str, pl.DataFrame]


def read(
    file: _Path,
    *,
    market: str | None = None,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """A file as gridsettle understands it, in canonical columns. `options` are as in `[reading]`."""
    from gridsettle.operations.calc import read_file
    from gridsettle.operations.profile_use import choices_for

    choices = choices_for(market, [Path(file)], read_options(options), profile, save_profile)
    with _offering():
        reading = read_file(Path(file), market, choices.options)
    _keep(choices)
    warn_caller(f"{Path(file).name}: {note}" for note in reading.notes)
    return reading.canonical


def calc(
    tables: _Tables, *, role: str | None = None, corrected: _Tables | None = None
) -> dict[str, pl.DataFrame]:
    """Apply the NEMS rule book to a folder, or to frames by table name. Gives the result tables."""
    from gridsettle.operations.calc import calculate

    later = None if corrected is None else _source(corrected)
    calculation = calculate(_source(tables), role, later)
    warn_caller(calculation.warnings)
    return calculation.results


def clear(
    case: _Tables,
    *,
    losses: bool | None = None,
    islanded_pricing: str | None = None,
    line_model: str | None = None,
) -> dict[str, pl.DataFrame]:
    """Clear a folder, a MATPOWER file, or frames by table name. Gives the result tables."""
    tool = market_tool(DEFAULT_MARKET, "clear", "clearing")
    asked = tool.Clearing(
        _source(case), losses=losses, islanded_pricing=islanded_pricing, line_model=line_model
    )
    results: dict[str, pl.DataFrame] = asked.results()
    warn_caller(asked.warnings)
    return results


def bill(
    meter: _Path,
    prices: _Path | Iterable[_Path],
    *,
    fixed_rate: str | None = None,
    tariff: _Path | None = None,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """A consumer's wholesale bill, a row a month. A `tariff` file makes it the whole bill."""
    from gridsettle.billing.bill import make_bill
    from gridsettle.operations.profile_use import choices_for

    terms = None if tariff is None else Path(tariff)
    choices = choices_for(None, [Path(meter)], read_options(options), profile, save_profile)
    with _offering():
        made = make_bill([Path(meter)], _paths(prices), fixed_rate, choices.options, terms)
    _keep(choices)
    warn_caller([*made.warnings, *[made.verdict] * made.has_caveat])
    return made.months


def score_regulation(file: _Path, **options: Any) -> pl.DataFrame:
    """Each facility's regulation scores, hour by hour."""
    from gridsettle.operations.regulation_files import score_file

    scores, notes = score_file(Path(file), read_options(options))
    warn_caller(notes)
    return scores


def reconcile(
    workspace: _Path,
    file: _Path,
    *,
    account: str | None = None,
    run: str | None = None,
    flip_signs: bool = False,
    labels: Mapping[str, str] | None = None,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Where someone else's statement differs from ours, largest first. A notice is drafted too.

    An amount that could not be checked, as on a day with no run, is a row with no `difference`.
    """
    from gridsettle.billing.reconcile import Asked, reconcile
    from gridsettle.readers.statements.choices import StatementChoices, parse_labels

    given = parse_labels(f"{label}={meaning}" for label, meaning in (labels or {}).items())
    choices = StatementChoices(account=account, flip_signs=flip_signs, labels=given)
    asked = Asked(choices, read_options(options), run, profile, save_profile)
    done, _ = reconcile(open_workspace(workspace), Path(file), asked)
    warn_caller(done.warnings)
    return done.found.rows


def init(
    workspace: _Path, *, market: str = "nems", role: str = "operator", journal: str | None = None
) -> None:
    """Make a workspace. `journal` is the URL of an empty PostgreSQL database."""
    from gridsettle.operations.init import create_workspace

    create_workspace(Path(workspace), market, role, journal=journal)


@overload
def ingest(
    workspace: _Path,
    paths: _Path | Iterable[_Path],
    *,
    dry_run: Literal[False] = False,
    **options: Any,
) -> pl.DataFrame: ...


@overload
def ingest(
    workspace: _Path, paths: _Path | Iterable[_Path], *, dry_run: Literal[True], **options: Any
) -> dict[str, pl.DataFrame]: ...


def ingest(
    workspace: _Path,
    paths: _Path | Iterable[_Path],
    *,
    dry_run: bool = False,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame | dict[str, pl.DataFrame]:
    """Take in files or folders. Gives a row for each file.

    A dry run stores nothing. It gives three tables: what would come of the `files`, the `money`
    that they would move, by account, and the `holds` that their days would have. Files of
    payments add a fourth: each participant's `receipts`, before and after.
    """
    from gridsettle.operations.profile_use import choices_in_workspace

    files = _paths(paths)
    choices = choices_in_workspace(workspace, files, read_options(options), profile, save_profile)
    if dry_run:
        from gridsettle.intake.dry_run import PROBLEMS_LISTED
        from gridsettle.operations.preview import preview

        found = preview(workspace, files, choices.options)
        if problems := [problem for file in found.files for problem in file.problems]:
            ways = [f"To read it so: {file.command}" for file in found.files if file.command]
            raise GridsettleError("\n".join([*first_few(problems, PROBLEMS_LISTED), *ways[:10]]))
        _keep(choices)
        warn_caller(unsettled(found.incomplete_days))
        holds = {"trading_date": pl.Date, "problem": pl.String, "is_new": pl.Boolean}
        return {
            "files": pl.DataFrame(map(asdict, found.files), infer_schema_length=None),
            "money": found.money,
            "holds": pl.DataFrame(map(asdict, found.holds), holds),
            **({} if found.receipts is None else {"receipts": found.receipts}),
        }
    outcomes = operations.flow_calls.ingest(workspace, files, choices.options)
    outcome_frame(outcomes)
    _keep(choices)
    warn_caller(cautions_in(outcome for outcome in outcomes if not outcome.file))
    return outcome_frame([outcome for outcome in outcomes if outcome.file])


def withdraw(
    workspace: _Path, file: _Path | int, *, reason: str, as_of: str | date | None = None
) -> str | None:
    """Take back a file, by its name, its path or its journal entry.

    If a published figure rests on it, this opens an incident and gives its id.
    """
    return finished(operations.flow_calls.withdraw(workspace, str(file), reason, as_of))


def resettle(workspace: _Path, days: _Days, *, reason: str, as_of: str | date | None = None) -> str:
    """Open an incident that settles final days again on today's data and rules. Gives its id."""
    return incident_id(operations.flow_calls.resettle(workspace, days, reason, as_of))


def run(
    workspace: _Path, *, as_of: str | date | None = None, dask: str | None = None
) -> pl.DataFrame:
    """Take in the inbox, then do all that is due. Gives a row for each step and day."""
    return outcome_frame(operations.flow_calls.run(workspace, as_of, dask))


def provisionalise(
    workspace: _Path,
    day: str | date,
    *,
    reason: str,
    periods: str | None = None,
    as_of: str | date | None = None,
) -> pl.DataFrame:
    """Hold prices that are not yet final. `periods` is such as "23-48"."""
    return outcome_frame(
        operations.flow_calls.provisionalise(workspace, day, reason, periods, as_of)
    )


def rerun(
    workspace: _Path,
    days: _Days,
    *,
    reason: str,
    periods: str | None = None,
    alternate_buses: Mapping[str, str] | None = None,
    corrections: Iterable[_Path] = (),
    as_of: str | date | None = None,
) -> str:
    """Open an incident that revises prices. Gives its id."""
    files = map(Path, corrections)
    return incident_id(
        operations.flow_calls.rerun(workspace, days, reason, periods, alternate_buses, files, as_of)
    )


def confirm(
    workspace: _Path,
    days: _Days,
    *,
    reason: str,
    periods: str | None = None,
    as_of: str | date | None = None,
) -> str:
    """Open an incident that keeps provisional prices as they are. Gives its id."""
    return incident_id(operations.flow_calls.confirm(workspace, days, reason, periods, as_of))


def administer(
    workspace: _Path,
    what: str,
    *,
    reason: str,
    as_of: str | date | None = None,
    run: _PricingRun | None = None,
    system_operator: str | None = None,
    **details: Any,
) -> str:
    """Open an incident: "msp-failure", "restored" or "collapse". Gives its id.

    `details` are the command's own: day, previous_day, option, start, end and price.
    In the SEM, a failure's `run` is by default whichever are lacking and can be due.
    A collapse's `system_operator` is the one that declared it.
    """
    calls = operations.flow_calls
    if run is not None and what != "msp-failure":
        raise GridsettleError("run is only for msp-failure.")
    if system_operator is not None and what != "collapse":
        raise GridsettleError("system_operator is only for collapse.")
    if what == "msp-failure":
        return incident_id(
            calls.msp_failure(workspace, reason=reason, as_of=as_of, run=run, **details)
        )
    if what == "restored":
        return incident_id(calls.restored(workspace, reason=reason, as_of=as_of, **details))
    if what == "collapse":
        details |= {"system_operator": system_operator}
        return incident_id(calls.collapse(workspace, reason=reason, as_of=as_of, **details))
    raise GridsettleError(f"{what!r} is not msp-failure, restored or collapse.")


def approve(workspace: _Path, incident: str, *, as_of: str | date | None = None) -> pl.DataFrame:
    """Publish what an incident proposed. The acting user is `GRIDSETTLE_USER`, else the login."""
    return outcome_frame(operations.flow_calls.approve(workspace, incident, as_of))


def reject(
    workspace: _Path, incident: str, *, reason: str, as_of: str | date | None = None
) -> pl.DataFrame:
    """Close an incident, changing nothing."""
    return outcome_frame(operations.flow_calls.reject(workspace, incident, reason, as_of))


def propose(workspace: _Path, *, reason: str, as_of: str | date | None = None) -> str:
    """Open an incident that puts changed settings, suites, rules or profiles in force. Gives its id."""
    return incident_id(operations.flow_calls.propose(workspace, reason, as_of))


def diff(
    workspace: _Path, subject: str | date, *, start: str | int | None = None, end: str | int = "now"
) -> pl.DataFrame:
    """Every figure that differs between two versions of a day, or that an incident changes."""
    from gridsettle.operations.diff import compare

    first = None if start is None else str(start)
    return compare(open_workspace(workspace), str(subject), first, str(end))


def status(workspace: _Path, *, as_of: str | date | None = None) -> pl.DataFrame:
    """Each trading day's stage, what blocks it, and its next deadline."""
    found = workspace_status(workspace, as_of)
    warn_caller(beyond_the_days(found))
    return status_frame(found)


def stop(workspace: _Path) -> bool:
    """Stop the Prefect server that stays in the background. Gives whether one was running."""
    return stop_server(workspace)


def query(workspace: _Path, sql: str, *, at: int | None = None) -> pl.DataFrame:
    """Run one read-only query on the tables, now or as they stood at a journal entry."""
    from gridsettle.operations.query import query

    return query(open_workspace(workspace), sql, at)


def explain(
    workspace: _Path,
    account: str,
    day: str | date,
    period: int,
    charge: str,
    *,
    run: str | None = None,
    participant: str | None = None,
    everything: bool = False,
) -> dict[str, Any]:
    """A figure as a tree of plain dictionaries, as `explain --json` gives it. `everything` is `--all`."""
    from gridsettle.audit.explain import explain

    opened = open_workspace(workspace)
    figure = explain(opened, account, parse_day(day), period, charge, run, participant)
    return figure.as_dict(everything=everything)


def statement(
    workspace: _Path,
    account: str | None,
    *,
    month: str,
    out: _Path | None = None,
    participant: str | None = None,
) -> pl.DataFrame:
    """An account's month, a row for each day and charge. With `out`, its files are written there.

    If it has several holders and no `participant` is named, each has its own files, and a last column
    says whose each row is. A participant's name in place of the account, or None and `participant`, gives
    its month over all its accounts.
    """
    from gridsettle.billing.monthly_statement import monthly_statements, parse_month

    found = monthly_statements(open_workspace(workspace), account, parse_month(month), participant)
    if out:
        for one in found:
            one.write(Path(out))
    if len(found) == 1:
        return found[0].lines
    named = (one.lines.with_columns(participant=pl.lit(one.addressee.participant)) for one in found)
    return pl.concat(named).sort("trading_date", maintain_order=True)


def restore_statements(
    workspace: _Path, day: str | date, *, out: _Path | None = None
) -> list[Path]:
    """Write a day's statements again, byte for byte as they were issued. Gives their folders."""
    from gridsettle.settlement.statement_copies import restore_statements

    return restore_statements(open_workspace(workspace), parse_day(day), Path(out) if out else None)


def verify(workspace: _Path, *, anchor: str | None = None, replay: bool = False) -> None:
    """Check the journal and every stored file, of a workspace or an evidence archive."""
    from gridsettle.audit.evidence import verify_either

    found = verify_either(Path(workspace), [anchor] if anchor else [], [], replay=replay)
    if found.problems:
        raise RecordError("\n".join(found.problems))
    warn_caller(found.notes)


def backup(workspace: _Path, folder: _Path) -> str:
    """Copy a workspace to a folder, or update its copy there, and verify that. Gives its last hash."""
    from gridsettle.operations.backup import backup

    done = backup(workspace, folder)
    warn_caller(done.warnings)
    if done.problems:
        raise RecordError("\n".join(done.problems))
    return done.head


def repair(workspace: _Path, *, backup: _Path | None = None) -> None:
    """Make each lost or damaged table again, or take it from a backup. It names any that it cannot."""
    finished(operations.flow_calls.repair(workspace, backup))


def evidence(
    workspace: _Path,
    day: str | date,
    *,
    out: _Path | None = None,
    account: str | None = None,
    participant: str | None = None,
) -> Path:
    """Write one archive with all that a day rests on, or one account's part. Gives its path."""
    from gridsettle.audit.evidence import write_evidence

    place = Path(out) if out else None
    opened = open_workspace(workspace)
    path, cautions = write_evidence(opened, parse_day(day), place, account, participant)
    warn_caller(cautions)
    return path


@contextmanager
def _offering() -> Iterator[None]:
    """End a refusal with the arguments that would take its file."""
    try:
        yield
    except BadFileError as error:
        if error.flags:
            error.problems.append(f"To read it so, give: {error.arguments}")
        raise


def _keep(choices: "Choices") -> None:
    warn_caller([*choices.notes, *choices.keep()[1:]])


def _paths(paths: _Path | Iterable[_Path]) -> list[Path]:
    return [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def _source(tables: _Tables) -> Path | Mapping[str, pl.DataFrame]:
    return tables if isinstance(tables, Mapping) else Path(tables)
