"""Administered prices: standing in for a day that has none, and putting the real ones back."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few
from gridsettle.incidents.decisions import opening
from gridsettle.incidents.senders import files_behind
from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import administered_days, approvals
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import MSP_FAILURE, RESTORED, PricingFailure, Proposal, Restoration
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST, OPEN_INCIDENT
from gridsettle.settlement.day_results import compute_day, run_suites
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.what_if import money_after
from gridsettle.workspace.full import Workspace

ADMINISTERED = "administered_periods"


def gaps_in(
    workspace: Workspace, day: date, laid_over: Sequence[Version] = (), *, gate: bool = False
) -> list[str]:
    """Why a day's prices and schedules are not valid and complete."""
    inputs = StepInputs(workspace, OPEN_INCIDENT, day, ["prices"], (), laid_over)
    return first_few(list(run_suites(compute_day(inputs, ["prices"], summaries=gate)).problems), 3)


def copied(workspace: Workspace, name: str, source: date, target: date) -> pl.DataFrame:
    """A table's rows of one day as those of another, matched by the clock."""
    matches = workspace.calendar.matching_periods(source, target)
    pairs = pl.DataFrame(
        list(matches.items()), {"target": pl.Int32, "period": pl.Int32}, orient="row"
    )
    rows = workspace.tables.read(name, [source])
    return (
        rows.join(pairs, on="period")
        .with_columns(trading_date=target, period="target")
        .select(rows.columns)
    )


def _require_usable(workspace: Workspace, previous: date, day: date) -> None:
    subject = f"{day_name(previous)} cannot be the previous day"
    if previous >= day:
        raise RefusalError(f"{subject}: it is not earlier than {day_name(day)}.")
    if previous in administered_days(workspace.journal):
        raise RefusalError(f"{subject}: it is itself administered.")
    if gaps := gaps_in(workspace, previous):
        raise RefusalError(f"{subject}: it is incomplete. {' '.join(gaps)}")


def _marked(
    workspace: Workspace, day: date, rows: list[tuple[object, ...]], layers: list[Version]
) -> list[Version]:
    """The layers, with the day's mark and whatever the market works out from it."""
    tables = workspace.tables
    mark = pl.DataFrame(rows, tables.definitions[ADMINISTERED].dtypes, orient="row")
    layers = [*layers, *tables.put_results(day, {ADMINISTERED: mark})]
    derived = [table.name for table in tables.definitions.values() if table.administered]
    inputs = StepInputs(workspace, OPEN_INCIDENT, day, (), derived, layers)
    return layers + compute_day(inputs, results=True).store(derived)


def _opening(
    workspace: Workspace, proposal: Proposal, reason: str, proposed: list[Version], **fields: Any
) -> Draft:
    [day], names = proposal.periods, workspace.tables.prices
    if gaps := gaps_in(workspace, day, proposed, gate=True):
        raise RefusalError(f"{day_name(day)} would not have a valid schedule. {' '.join(gaps)}")
    money = money_after(workspace, proposal.periods, proposed)
    return opening(
        workspace,
        proposal.model_copy(update={"money": money}),
        reason,
        [*names, ADMINISTERED, workspace.market.holders[0]],
        inputs=workspace.tables.current(names, [day]),
        proposed=proposed,
        **fields,
    )


def substitute_inputs(workspace: Workspace, day: date, previous: date | None) -> list[Version]:
    """The layers that a day's administered prices are made from."""
    names = [*workspace.tables.prices, *workspace.procedures.substitute_reads]
    return workspace.tables.current(names, [day, previous or day])


def declare_failure(
    workspace: Workspace, day: date, previous: date | None, option: int, reason: str
) -> Draft:
    """Propose administered prices and schedules for a day that has no valid ones."""
    if option not in (1, 2, 3):
        raise RefusalError("The option is 1, 2 or 3.")
    if day in administered_days(workspace.journal):
        raise RefusalError(f"{day_name(day)} is already administered.")
    timetable = workspace.timetable
    if workspace.journal.latest(day, timetable.stages) or not gaps_in(workspace, day, gate=True):
        raise RefusalError(
            f"{day_name(day)} has a valid schedule, so there is no failure to declare."
        )
    if previous:
        _require_usable(workspace, previous, day)
    made = workspace.procedures.substitute(day, previous, option)
    definitions = workspace.tables.definitions
    layers = workspace.tables.put_results(
        day, {n: rows.sort(definitions[n].key) for n, rows in made.tables.items()}
    )
    marks: list[tuple[object, ...]] = [
        (day, p, option, previous) for p in range(1, workspace.calendar.periods_in(day) + 1)
    ]
    story = [f"The previous day chosen is {previous:%A} {day_name(previous)}."] if previous else []
    if previous and workspace.calendar.periods_in(previous) != len(marks):
        story.append("The two days differ in length, so their periods are matched by the clock.")
    proposal = PricingFailure(
        kind=MSP_FAILURE,
        periods=workspace.calendar.whole_days([day]),
        title="Administered prices",
        story=[*story, *made.story, "The day is repriced once its real prices exist."],
        derived_from=substitute_inputs(workspace, day, previous),
    )
    proposed = _marked(workspace, day, marks, layers)
    own = files_behind(workspace.journal, proposal.derived_from, day)
    return _opening(workspace, proposal, reason, proposed, brings=own, warnings=made.warnings)


def restore(workspace: Workspace, day: date, reason: str) -> Draft:
    """Propose to replace a day's prices with all that has really been received. No other day moves."""
    names, files, received, waiting = workspace.tables.prices, {}, [], False
    since, sources = approvals(workspace.journal, RESTORED).get(day, 0), dict[str, str]()
    gone, brings = retracted(workspace.journal), []
    for entry in (ingest for ingest in workspace.journal.done([INGEST]) if ingest.seq not in gone):
        for layer in (*entry.outputs, *entry.proposed):
            if layer.trading_date == day and layer.name in names:
                received.append(layer)
                files[layer.digest] = FileTaken.of(entry).file
                sources |= entry.sources
                brings.append(entry)
                waiting |= layer in entry.proposed and entry.seq > since
    if day not in administered_days(workspace.journal) and not waiting:
        raise RefusalError(
            f"{day_name(day)} is not administered, and no revised prices are waiting for it."
        )
    tables = workspace.tables
    cleared = tables.put_results(day, {name: tables.definitions[name].empty() for name in names})
    real, cleared_from = workspace.procedures.restored(day, received)
    layers = [*cleared, *real]
    if gaps := gaps_in(workspace, day, layers):
        raise RefusalError(
            f"The real prices and schedules for {day_name(day)} have not all been "
            f"ingested. {' '.join(gaps)}"
        )
    story = [
        "The day takes its real prices and schedules. If it has been settled, the "
        "difference is settled now. No other day is rerun."
    ]
    proposal = Restoration(
        kind=RESTORED,
        periods=workspace.calendar.whole_days([day]),
        title="Repricing",
        story=story,
        files=files,
        received=workspace.journal.last_seq(),
    )
    if cleared_from:
        proposal = proposal.model_copy(update={"cleared_from": cleared_from})
    proposed = _marked(workspace, day, [], layers)
    doubts = workspace.procedures.doubts(day, proposed)
    brings += files_behind(workspace.journal, proposal.layers, day)
    return _opening(
        workspace, proposal, reason, proposed, brings=brings, sources=sources, warnings=doubts
    )
