"""Making an entry's tables again, from the record as it stood just before that entry.

Nothing here decides what is right. It stores all that the entry may have made, and `repair` keeps only
what has a recorded hash.
"""

from collections.abc import Iterator
from datetime import date
from itertools import product

import polars as pl

from gridsettle.finance import indicative
from gridsettle.finance.again import worked_again
from gridsettle.incidents import administration
from gridsettle.intake import retraction
from gridsettle.intake.large_files import store_changes
from gridsettle.intake.read_files import as_taken, reader_of
from gridsettle.intake.taking_in import real_or_new
from gridsettle.ledger.details import EstimatedDay, FileTaken, ResettledDay, Retraction
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import Booking, Indicative
from gridsettle.ledger.proposals import PricingFailure, Restoration
from gridsettle.ledger.steps import ADJUST
from gridsettle.ledger.store import content_digest
from gridsettle.readers.large.streaming import recognise_head, stream
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.rulebook.compute import as_table, tables_of
from gridsettle.schedule.calendar import DAY, days_between
from gridsettle.settlement.closed_days import booked_differences, closing_run
from gridsettle.settlement.estimating import estimates_for_all_gaps, made_by
from gridsettle.settlement.inputs import span_of, stored_rules
from gridsettle.settlement.postings import next_correction, posted_in, postings, with_holders
from gridsettle.validation.versions import changes
from gridsettle.workspace.full import Workspace

# Release 0.1.0 did not name an administered day's previous day, which is then looked for this far back.
_LOOK_BACK = DAY * 366


def _parts_of_a_file(then: Workspace, entry: Entry, rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """For each of its days: the rows that it changed, or all those that were set aside."""
    tables, table = then.tables, then.tables.definitions[FileTaken.of(entry).table]
    days = {layer.trading_date for layer in (*entry.outputs, *entry.proposed)}
    for day in days if table.is_daily else days & {None}:
        part = rows.filter(trading_date=day) if day else rows
        current = tables.read(table.name, [day] if day else None)
        changed = [
            changes(table, current, new) for new in (real_or_new(table, current, part), part)
        ]
        for frame in (*changed, part):
            yield frame
            yield from frame.partition_by("run_type") if "run_type" in frame.columns else ()


def _read_again(then: Workspace, entry: Entry) -> None:
    [(file, digest)], reader = entry.sources.items(), reader_of(then, entry)
    if FileTaken.of(entry).streamed:
        path = then.store.checked_path(digest)
        with then.store.scratch() as folder:
            store_changes(
                then, stream(reader, file, path, recognise_head(reader, file, path), folder)
            )
        return
    for name, rows in as_taken(then, entry).items():
        is_its_table = name == FileTaken.of(entry).table
        parts = (
            _parts_of_a_file(then, entry, rows)
            if is_its_table
            else rows.partition_by("trading_date")
        )
        for frame in parts:
            then.store.put_table(frame)


def _apply_rules_again(then: Workspace, entry: Entry) -> None:
    """A price check, a run, an adjustment or a resettlement, under the rules that it stored."""
    day, rules = entry.trading_date or date.min, stored_rules(then, entry)
    is_resettlement = isinstance(entry.details, ResettledDay)
    names = {layer.name for layer in (*entry.outputs, *entry.proposed) if layer.trading_date == day}
    names = (names & rules.reads.keys()) - ({ADJUSTMENTS} if is_resettlement else set())
    number = {"correction": next_correction(then, day)} if entry.step == ADJUST else {}
    for name, computed in tables_of(span_of(then, entry, rules, names), names).items():
        rows = as_table(computed, then.tables.definitions[name], **number)
        then.store.put_table(rows)
        if name == ADJUSTMENTS:
            then.store.put_table(
                with_holders(then, day, rows, closing_run(then, day), entry.inputs)
            )
    if is_resettlement:
        booked_differences(then, day, then.tables.assemble(CHARGES, entry.proposed), entry.inputs)
    postings(then, posted_in(then, entry), day)


def _administer_again(then: Workspace, entry: Entry, failure: PricingFailure) -> None:
    """The option and the previous day are in a table that may be lost too, so its hash tells them."""
    [day], recorded = failure.days_read, {layer.digest for layer in entry.proposed}
    earlier = {layer.trading_date for layer in failure.derived_from} - {day}
    days = earlier or days_between(day - _LOOK_BACK, day - DAY)
    for previous, option in product([None, *days], administration.OPTIONS):
        marks = administration.marks_of(then, day, previous, option, failure.runs)
        if recorded.issuperset(map(content_digest, marks.values())):
            made = then.procedures.substitute(day, previous, option, entry.edition, failure.runs)
            administration.administered_layers(then, day, made, marks)
            return


def make_again(then: Workspace, entry: Entry) -> None:
    """Store the tables that an entry made. `then` is the workspace as it stood before it."""
    match entry.details:
        case FileTaken():
            _read_again(then, entry)
        case Retraction(withdrawn=files):
            retraction.work_out(then, list(map(then.journal.entry, files)))
        case Indicative():
            estimates_for_all_gaps(then, entry.trading_date or date.min)
            then.store.put_table(indicative.worked_again(then, entry)[0])
        case Booking():
            worked_again(then, entry).layers()
        case EstimatedDay():
            then.store.put_table(made_by(then, entry))
        case PricingFailure() as failure:
            _administer_again(then, entry, failure)
        case Restoration(periods=periods):
            administration.restore(then, min(periods), entry.reason)
        case _ if entry.rules:
            _apply_rules_again(then, entry)
        case _:
            then.procedures.make_again(entry)
