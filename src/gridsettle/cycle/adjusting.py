"""Metering errors: settling corrections after a final statement, and posting them on the next."""

from datetime import date, datetime

import polars as pl

from gridsettle.cycle.basis import Basis
from gridsettle.cycle.outcome import Outcome, Step
from gridsettle.cycle.timetable import ADJUST, FINAL, PRELIMINARY
from gridsettle.ledger.entry import Entry, Version
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.rulebook.settlement import ADJUSTED, adjust
from gridsettle.validation.schemas import checked
from gridsettle.validation.versions import in_force
from gridsettle.words import count, day_name, money
from gridsettle.workspace import Workspace


def adjust_day(workspace: Workspace, day: date, as_of: datetime) -> Step:
    """Settle, at the final statement's rates, what has changed since the day was last settled."""
    tables = workspace.tables
    final = workspace.journal.latest(day, [FINAL])
    rules = workspace.book.in_force(
        day, workspace.settings_of(final) if final else workspace.settings
    )
    basis = Basis(workspace, ADJUST, day, ["prices", "inputs"], ADJUSTED, rules=rules)
    if (earlier := basis.already_tried()) and earlier.outcome == "held":
        return Outcome.as_before(earlier)
    number = 1 + tables.read(ADJUSTMENTS, [day])["correction"].n_unique()
    with basis.evaluation() as evaluation:
        found = adjust(workspace.market, evaluation, number, publishing=True)
    basis.hold_for(found.stops)
    if basis.problems:
        return basis.draft(evaluation)
    own = found.results[ADJUSTMENTS].filter(~pl.col("account").str.starts_with("operator:"))
    if own.is_empty():
        return basis.draft(evaluation, reason="No quantity that was settled has changed.")
    net = money(own.select(pl.sum("amount")).item())
    summary = f"{count(own['account'].n_unique(), 'account')}, {net} net"
    calendar, days = workspace.calendar, workspace.settings.calendar.adjustment_business_days
    cut_off = calendar.end_of(calendar.business_days_after(day, days))
    metered = (v.seq or 0 for v in basis.inputs if tables.definitions[v.name].group == "metering")
    if min(as_of, workspace.journal.entry(max(metered)).attempt.as_of) > cut_off:
        basis.warnings.append(
            f"Corrected metering came after the cut-off of {day_name(cut_off)}. It is kept, but is "
            f"not settled. It would have adjusted {summary}."
        )
        return basis.draft(evaluation)
    # An account whose meter is taken from it may no longer be in force, but is still owed.
    known = (final.inputs if final else [], basis.inputs)
    holders = pl.concat(
        in_force(tables.definitions["accounts"], tables.load("accounts", own), day) for own in known
    )
    held_by = dict(holders.select("account", "participant").rows())
    participant = pl.col("account").replace_strict(held_by, default=None, return_dtype=pl.String)
    found.results[ADJUSTMENTS] = found.results[ADJUSTMENTS].with_columns(participant=participant)
    outputs = []
    for name, rows in found.results.items():
        # Each correction adds rows of its own, and replaces the quantities that are now settled.
        whole = tables.definitions[name].group == "result"
        outputs.append(tables.put(name, day, checked(tables.definitions[name], rows), whole=whole))
    return basis.draft(evaluation, reason=f"Correction {number}: {summary}.", outputs=outputs)


def unposted(workspace: Workspace) -> list[Entry]:
    """Every preliminary run posts all that is waiting, so these are the adjustments since the last."""
    since = workspace.journal.done([ADJUST], after=workspace.journal.last_done(PRELIMINARY))
    return [entry for entry in since if entry.outputs]


def layers_of(entries: list[Entry]) -> list[Version]:
    return [layer for entry in entries for layer in entry.published if layer.name == ADJUSTMENTS]


def postings(workspace: Workspace, entries: list[Entry], day: date) -> list[Version]:
    """Layers that mark some adjustments as posted on a day."""
    tables, key = workspace.tables, workspace.tables.definitions[ADJUSTMENTS].key if entries else ()
    return [
        tables.put(
            ADJUSTMENTS,
            layer.trading_date,
            tables.assemble(ADJUSTMENTS, [layer]).select(*key, posted_on=day),
            whole=False,
        )
        for layer in layers_of(entries)
    ]
