"""The credit check: each participant's exposure against its cover."""

from datetime import date, datetime

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.finance.books import Books, payment_settings
from gridsettle.finance.open_days import covered_days, figures_of, is_checked
from gridsettle.finance.run_amounts import day_amounts
from gridsettle.formatting import count, day_name, day_runs, first_few
from gridsettle.ledger.bookings import last_of
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.finance import CREDIT_SUPPORT, EXPOSURES, Called, CreditCheck
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CREDIT_CHECK
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.schedule.holds import stopped_steps
from gridsettle.settlement.postings import layers_of, unposted
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def is_due(workspace: Workspace) -> bool:
    """Every run checks credit, once there has been any credit support."""
    return bool(
        workspace.settings.payments and workspace.journal.last_changes(names=[CREDIT_SUPPORT])
    )


def plan(workspace: Workspace, as_of: datetime) -> CreditCheck:
    settings, calendar, today = payment_settings(workspace), workspace.calendar, as_of.date()
    checked = [day for day in covered_days(workspace, as_of) if is_checked(workspace, day)]
    return CreditCheck(
        day=today,
        figures=figures_of(workspace, checked),
        unposted=[entry.seq for entry in unposted(workspace)],
        call_due_on=calendar.business_days_after(today, settings.call_business_days),
        horizon=calendar.business_days_after(today, settings.ending_business_days),
    )


def support_on(books: Books, horizon: date | None = None) -> dict[str, pl.DataFrame]:
    """The tables that the rule `instruments` reads: what is in force now, and still so at a `horizon`."""
    table, today = books.workspace.tables.definitions[CREDIT_SUPPORT], books.booking.day
    rows = books.table(CREDIT_SUPPORT)
    ends = [
        day for day in rows["valid_to"].drop_nulls().unique() if today < day <= (horizon or today)
    ]
    lasting = now = in_force(table, rows, today)
    for day in ends:
        lasting = lasting.join(in_force(table, rows, day), on="instrument", how="semi")
    return {"support_in_force": now, "lasting_support": lasting}


def last_exposures(books: Books) -> pl.DataFrame:
    """The latest check up to the books' day, before any that is being made."""
    earlier = books.stored(EXPOSURES).filter(pl.col("checked_on") <= books.booking.day)
    return earlier.filter(pl.col("checked_on") == pl.col("checked_on").max())


def last_check(workspace: Workspace) -> pl.DataFrame:
    """Each participant's row of the latest check."""
    if not (entry := last_of(workspace.journal, CREDIT_CHECK)):
        payment_settings(workspace)
        raise RefusalError(
            "No credit has been checked. Each run checks it once there is credit_support."
        )
    return workspace.tables.assemble(EXPOSURES, entry.outputs)


def exposures(books: Books, planned: CreditCheck, *more_days: pl.DataFrame) -> pl.DataFrame:
    """Each participant's exposure and level. `more_days` are amounts that are only supposed."""
    workspace = books.workspace
    layers = layers_of(list(map(workspace.journal.entry, planned.unposted)))
    return books.run(
        "new_exposures",
        day_amounts=pl.concat([day_amounts(workspace, planned.figures), *more_days]),
        unposted_amounts=workspace.tables.assemble(ADJUSTMENTS, layers),
        last_exposures=last_exposures(books),
        **support_on(books, planned.horizon),
    )


def work_out(books: Books, planned: CreditCheck) -> None:
    books.add(EXPOSURES, exposures(books, planned))


def _held_at_the_check(workspace: Workspace, planned: CreditCheck) -> list[date]:
    check, as_of = next(iter(workspace.timetable.stages)), workspace.calendar.end_of(planned.day)
    stopped = stopped_steps(workspace.journal)
    return [
        day.trading_date
        for day in covered_days(workspace, as_of)
        if not is_checked(workspace, day) and check in stopped.get(day.trading_date, ())
    ]


def credit_entry(workspace: Workspace, planned: CreditCheck) -> Draft | Outcome:
    """The check's entry, unless the day's last one found exactly the same."""
    before = last_of(workspace.journal, CREDIT_CHECK)
    if before and (checked_on := CreditCheck.of(before).day) > planned.day:
        warning = f"There is no credit check, since one has been made for {day_name(checked_on)}."
        return Outcome(CREDIT_CHECK, "unchanged", warnings=(warning,))
    work_out(books := Books(workspace, planned), planned)
    rows, last = books.added(EXPOSURES), last_exposures(books)
    if rows.equals(last):
        return Outcome(CREDIT_CHECK, "unchanged", summary="No exposure has changed.")
    levels = dict(last.select("participant", "level").rows())
    noticed = [
        name
        for name, level in rows.select("participant", "level").rows()
        if level not in ("ok", levels.get(name))
    ]
    called = [
        Called(**row)
        for row in rows.drop_nulls("call_due_on").select(list(Called.model_fields)).to_dicts()
    ]
    tally = ", ".join(
        f"{number} {level}" for level, number in rows["level"].value_counts().sort("level").rows()
    )
    lacking = rows.filter(pl.col("days_lacking") > 0)["participant"].to_list()
    warnings = []
    if lacking:
        warnings.append(f"The exposure of {', '.join(first_few(lacking, 5))} is incomplete.")
    if held := _held_at_the_check(workspace, planned):
        warnings.append(
            f"Every exposure leaves out {day_runs(held)}, where the price check is held."
        )
    return Draft(
        step=CREDIT_CHECK,
        reason=f"Credit of {count(rows.height, 'participant')}: {tally or 'none'}.",
        warnings=warnings,
        details=planned.model_copy(update={"called": called, "noticed": noticed}),
        **books.entry_fields(),
    )
