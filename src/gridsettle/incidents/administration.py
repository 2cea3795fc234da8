"""Administered prices: standing in for a day that has none, and putting the real ones back."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name
from gridsettle.incidents.decisions import opening
from gridsettle.incidents.pricing_runs import (
    gaps_in,
    has_two_runs,
    runs_named,
    runs_to_administer,
    unfit_to_copy,
)
from gridsettle.incidents.senders import files_behind, where_proved
from gridsettle.ledger.administered import EX_ANTE, EX_POST, days_with_administered
from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import administered_days, approvals
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import MSP_FAILURE, RESTORED, PricingFailure, Proposal, Restoration
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST, OPEN_INCIDENT
from gridsettle.settlement.day_results import compute_day
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.what_if import money_after
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Substitute

# The tables that mark a day as settled on administered prices, and as having such an EA run alone.
ADMINISTERED, ADMINISTERED_EX_ANTE = "administered_periods", "administered_ex_ante"
OPTIONS = (1, 2, 3)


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


def _require_usable(workspace: Workspace, previous: date, day: date, runs: list[str]) -> None:
    subject = f"{day_name(previous)} cannot be the previous day"
    if previous >= day:
        raise RefusalError(f"{subject}: it is not earlier than {day_name(day)}.")
    for run in runs or [EX_POST]:
        if cause := unfit_to_copy(workspace, previous, run):
            is_fit = len(runs) > 1 and not unfit_to_copy(workspace, previous, EX_ANTE)
            remedy = " Its EA run is whole, and would serve for --run EA." * is_fit
            raise RefusalError(f"{subject}: {cause}{remedy}")


def _marked(
    workspace: Workspace, day: date, marks: Mapping[str, pl.DataFrame], layers: list[Version]
) -> list[Version]:
    """The layers, with the day's marks and whatever the market works out from them."""
    tables = workspace.tables
    layers = [*layers, *tables.put_results(day, marks)]
    derived = [table.name for table in tables.definitions.values() if table.administered]
    inputs = StepInputs(workspace, OPEN_INCIDENT, day, (), derived, layers)
    return layers + compute_day(inputs, results=True).store(derived)


def marks_of(
    workspace: Workspace, day: date, previous: date | None, option: int, runs: Sequence[str]
) -> dict[str, pl.DataFrame]:
    """The table that marks a day as administered, by its name."""
    name = ADMINISTERED_EX_ANTE if list(runs) == [EX_ANTE] else ADMINISTERED
    rows = [(day, period, option, previous) for period in workspace.calendar.whole_days([day])[day]]
    return {name: pl.DataFrame(rows, workspace.tables.definitions[name].dtypes, orient="row")}


def administered_layers(
    workspace: Workspace, day: date, made: Substitute, marks: Mapping[str, pl.DataFrame]
) -> list[Version]:
    """Store a day's substitute prices and schedules, with its marks."""
    definitions = workspace.tables.definitions
    layers = workspace.tables.put_results(
        day, {name: rows.sort(definitions[name].key) for name, rows in made.tables.items()}
    )
    if ADMINISTERED_EX_ANTE in marks:
        # It is laid over the day's files, so any EP2 rows remain theirs to correct or take back.
        layers = [layer.model_copy(update={"whole": False}) for layer in layers]
    return _marked(workspace, day, marks, layers)


def _opening(
    workspace: Workspace, proposal: Proposal, reason: str, proposed: list[Version], **fields: Any
) -> Draft:
    [day], names = proposal.days_read, workspace.tables.prices
    run = EX_POST if proposal.periods else EX_ANTE
    if gaps := gaps_in(workspace, day, proposed, gate=True, run=run):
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


def _require_failed(workspace: Workspace, day: date) -> None:
    if day in administered_days(workspace.journal):
        raise RefusalError(f"{day_name(day)} is already administered.")
    timetable = workspace.timetable
    if workspace.journal.latest(day, timetable.stages) or not gaps_in(workspace, day, gate=True):
        raise RefusalError(
            f"{day_name(day)} has a valid schedule, so there is no failure to declare."
        )


def _choice(workspace: Workspace, day: date, previous: date | None) -> list[str]:
    """What participants are told of the previous day."""
    if not previous:
        return []
    story = [f"The previous day chosen is {previous:%A} {day_name(previous)}."]
    if workspace.calendar.periods_in(previous) != workspace.calendar.periods_in(day):
        story.append("The two days differ in length, so their periods are matched by the clock.")
    return story


def declare_failure(
    workspace: Workspace,
    day: date,
    previous: date | None,
    option: int,
    reason: str,
    run: str | None = None,
    as_of: datetime | None = None,
) -> Draft:
    """Propose administered prices and schedules for a day that has no valid ones.

    Where a day has two runs, `run` is EA, EP2 or both. By default it is what is lacking `as_of`.
    """
    if option not in OPTIONS:
        raise RefusalError("The option is 1, 2 or 3.")
    runs, warnings = runs_named(workspace, run), list[str]()
    _require_failed(workspace, day)
    if has_two_runs(workspace):
        now = as_of or workspace.calendar.clock()
        runs, warnings = runs_to_administer(workspace, day, previous, runs, now)
    if previous:
        # Option 3 takes only a load from it, and either run's will do.
        loose = option == 3 and runs and not unfit_to_copy(workspace, previous, EX_POST)
        _require_usable(workspace, previous, day, [EX_POST] if loose else runs)
    made = workspace.procedures.substitute(day, previous, option, runs=runs)
    story = [*_choice(workspace, day, previous), *made.story]
    proposal = PricingFailure(
        kind=MSP_FAILURE,
        periods=workspace.calendar.whole_days([day]),
        title="Administered prices",
        story=[*story, "The day is repriced once its real prices exist."],
        derived_from=substitute_inputs(workspace, day, previous),
    )
    if runs:
        proposal = proposal.model_copy(update={"runs": runs})
    if runs == [EX_ANTE]:
        story.append(
            "The EA run is indicative. The day is settled on its EP2 run, when that comes."
        )
        alone = {"periods": {}, "ex_ante_day": day, "story": story}
        proposal = proposal.model_copy(update=alone)
    marks = marks_of(workspace, day, previous, option, runs)
    proposed = administered_layers(workspace, day, made, marks)
    own = where_proved(workspace, files_behind(workspace.journal, proposal.derived_from, day))
    warnings = [*warnings, *made.warnings]
    return _opening(workspace, proposal, reason, proposed, brings=own, warnings=warnings)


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
        if day in days_with_administered(workspace.journal, EX_ANTE):
            raise RefusalError(
                f"Only the EA run of {day_name(day)} is administered, so there is nothing to "
                "reprice. The day is settled on its real EP2 run, with no incident."
            )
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
    marked = [ADMINISTERED, *{v.name for v in tables.current([ADMINISTERED_EX_ANTE], [day])}]
    proposed = _marked(
        workspace, day, {name: tables.definitions[name].empty() for name in marked}, layers
    )
    doubts = workspace.procedures.doubts(day, proposed)
    brings += where_proved(workspace, files_behind(workspace.journal, proposal.layers, day))
    return _opening(
        workspace, proposal, reason, proposed, brings=brings, sources=sources, warnings=doubts
    )
