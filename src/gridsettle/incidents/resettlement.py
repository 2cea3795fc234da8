"""Settling a closed day again on today's data and rules, and booking the difference.

The difference is from all that the day has been settled for, its adjustments included. So a metering
adjustment is taken back here, under its own code, and is never counted twice.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle import formatting
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, time_name
from gridsettle.incidents.decisions import opening
from gridsettle.ledger.entry import Draft, Entry, Version, in_effect
from gridsettle.ledger.incidents import RESETTLE
from gridsettle.ledger.steps import RESETTLEMENT, TITLES
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.rulebook.settlement import GATE_STAGES, INPUT_STAGES
from gridsettle.settlement.affected_days import settled_from
from gridsettle.settlement.inputs import StepInputs, posted_in
from gridsettle.settlement.late_rows import largest_rows, late_layers
from gridsettle.settlement.postings import layers_of, nets_of, next_correction, with_holders
from gridsettle.validation.bulk import columns_of
from gridsettle.validation.schemas import checked
from gridsettle.workspace.full import Workspace

_KEY = ["trading_date", "period", "account", "charge"]


def closing_run(workspace: Workspace, day: date) -> Entry:
    timetable = workspace.timetable
    if run := workspace.journal.latest(day, [timetable.last_run]):
        return run
    due = timetable.milestone(timetable.last_run, day, workspace.calendar, workspace.settings).opens
    raise RefusalError(
        f"{day_name(day)} has not had its {TITLES[timetable.last_run]}, which is due from "
        f"{time_name(due)}. Its runs up to that one settle on the latest data, so it needs no resettling."
    )


def _metering_has_changed(workspace: Workspace, run: Entry, proposed: Sequence[Version]) -> bool:
    names, days = workspace.procedures.adjusted_tables, [run.trading_date or date.min]

    def rows(layers: Iterable[Version]) -> set[str]:
        own = (
            layer
            for layer in in_effect(layers)
            if layer.name in names and layer.trading_date in days
        )
        return {layer.digest for layer in own if workspace.store.rows_in(layer.digest)}

    return rows(run.inputs) != rows([*workspace.tables.current(names, days), *proposed])


def _inputs(
    workspace: Workspace,
    day: date,
    stages: Sequence[str],
    proposed: Sequence[Version],
    *,
    gate: bool,
) -> StepInputs:
    run, tables = closing_run(workspace, day), [CHARGES, *workspace.procedures.adjustment_basis]
    # Corrected metering is settled at the final rates (B.4.2), so it must not move them here either.
    fixed = (
        not gate
        and workspace.settings.role == "operator"
        and _metering_has_changed(workspace, run, proposed)
    )
    rules = workspace.book.in_force(day, workspace.settings, at_final_rates=fixed)
    laid_over = [*layers_of(posted_in(workspace, run)), *proposed]
    return StepInputs(workspace, RESETTLEMENT, day, stages, tables, laid_over, rules=rules)


def validated_inputs(
    workspace: Workspace, day: date, proposed: Sequence[Version] = ()
) -> StepInputs:
    """Today's data and rules for the day. Any problem in them means that it cannot be settled."""
    inputs = _inputs(workspace, day, [*INPUT_STAGES, "results"], proposed, gate=False)
    inputs.run_checks(*INPUT_STAGES)
    if not inputs.problems:
        inputs.run_checks("results")
    inputs.warnings.clear()
    return inputs


def settled_layers(workspace: Workspace, day: date) -> list[Version]:
    """The day's last run's charges, and every adjustment to it, without the marks of their posting."""
    layers = workspace.tables.current([CHARGES, ADJUSTMENTS], [day])
    return [
        own for own in layers if "amount" in columns_of(workspace.store.checked_table(own.digest))
    ]


def lines_in(workspace: Workspace, layers: Sequence[Version]) -> pl.DataFrame:
    books = (workspace.tables.assemble(name, layers) for name in (CHARGES, ADJUSTMENTS))
    return pl.concat(rows.select(*_KEY, "amount", "quantity_mwh") for rows in books)


def difference(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Each line that changes, with the change in its amount, and in its quantity if it has one."""
    figures = pl.col("amount", "quantity_mwh")
    both = pl.concat(
        [after.select(before.columns), before.with_columns(-figures)], how="vertical_relaxed"
    )
    summed = both.group_by(_KEY).agg(figures.sum()).filter(pl.col("amount") != 0)
    quantity = pl.col("quantity_mwh")
    return summed.with_columns(pl.when(quantity != 0).then(quantity)).cast(before.schema).sort(_KEY)


def changes_to(inputs: StepInputs) -> pl.DataFrame:
    before = lines_in(inputs.workspace, settled_layers(inputs.workspace, inputs.day))
    return difference(before, inputs.result(CHARGES))


def failed_checks(workspace: Workspace, day: date) -> tuple[list[str], dict[str, Any]]:
    """What would have held the day before its last run, and the journal's account of those checks."""
    with _inputs(workspace, day, [*INPUT_STAGES, *GATE_STAGES], (), gate=True) as inputs:
        if failed := first_few(inputs.second_look(*GATE_STAGES), 10):
            late = late_layers(workspace, inputs.versions, closing_run(workspace, day).seq)
            failed += largest_rows(workspace, day, list(late))
        return failed, {"checks": inputs.checks_run, "suites": inputs.suites_run}


def resettled(
    inputs: StepInputs, changes: pl.DataFrame, gate: tuple[list[str], dict[str, Any]]
) -> Draft:
    """The day's entry. It publishes nothing: an approval publishes what it proposes."""
    workspace, day, tables = inputs.workspace, inputs.day, inputs.workspace.tables
    proposed = tables.put_results(day, {name: inputs.result(name) for name in inputs.tables})
    if changes.height:
        book, number = tables.definitions[ADJUSTMENTS], next_correction(workspace, day)
        rows = book.complete(changes.with_columns(correction=pl.lit(number, pl.Int32)))
        rows = with_holders(workspace, day, rows, closing_run(workspace, day), inputs.versions)
        proposed.append(tables.put(ADJUSTMENTS, day, checked(book, rows), whole=False))
    before = [layer.model_dump(mode="json") for layer in settled_layers(workspace, day)]
    draft = inputs.draft(proposed=proposed, details={"settled_before": before, "failed": gate[0]})
    validation = gate[1] | {"checks": inputs.checks_run | gate[1]["checks"]}
    return draft.model_copy(update={"validation": validation})


def before_and_after(
    before: Mapping[str, Decimal] | None, after: Mapping[str, Decimal]
) -> dict[str, list[str | None]]:
    """Net amounts as an incident stores them. An account with no charges nets to nothing."""
    return {
        account: [None if side is None else str(side.get(account, 0)) for side in (before, after)]
        for account in sorted({*(before or ()), *after})
    }


def resettlement_incident(workspace: Workspace, entries: Sequence[Entry], reason: str) -> Draft:
    """Ask a second user to publish the differences that each day's entry has worked out."""
    tables = workspace.tables
    moving = {
        entry.trading_date or date.min: entry
        for entry in entries
        if any(v.name == ADJUSTMENTS for v in entry.proposed)
    }
    if not moving:
        raise RefusalError(
            "Nothing would change: those days are already settled on today's data and rules."
        )
    proposed = [own for entry in moving.values() for own in entry.proposed if own.name != CHARGES]
    changes = (
        tables.assemble(ADJUSTMENTS, proposed).group_by("account", "charge").agg(pl.sum("amount"))
    )
    money = {}
    for day, entry in moving.items():
        sides = (
            lines_in(workspace, settled_layers(workspace, day)),
            tables.assemble(CHARGES, entry.proposed),
        )
        money[str(day)] = {"settled": True, "amounts": before_and_after(*map(nets_of, sides))}
    details = {
        "title": "Resettlement",
        "story": [
            "Each day is settled again on today's contracts, tariffs, standing data, metering and rules, "
            "at its final prices. Its statements stay as they are.",
            "The differences are posted as adjustments on the next statements, under each charge's own "
            "code. Earlier metering adjustments to these days are taken back, since the new charges "
            "include the corrected metering.",
        ],
        "money": money,
        "by_charge": [
            (a, c, formatting.money(amount))
            for a, c, amount in changes.filter(pl.col("amount") != 0)
            .sort("account", "charge")
            .rows()
        ],
        "resettled": {str(day): entry.seq for day, entry in moving.items()},
    }
    failed = [
        f"{day_name(day)} fails a check. {text}"
        for day, entry in moving.items()
        for text in entry.details["failed"]
    ]
    return opening(
        workspace,
        RESETTLE,
        reason,
        {day: range(1, workspace.calendar.periods_in(day) + 1) for day in moving},
        {*settled_from(workspace), CHARGES, ADJUSTMENTS},
        details,
        proposed=proposed,
        warnings=first_few(failed),
    )


def resettlements_in(workspace: Workspace, entry: Entry) -> list[Entry]:
    """The entries that worked out an approval's adjustments. None for any other entry."""
    opened = workspace.journal.entry(entry.details["opened"]) if "opened" in entry.details else None
    return (
        list(map(workspace.journal.entry, opened.details.get("resettled", {}).values()))
        if opened
        else []
    )
