"""The part of the record that bears on one trading day."""

from collections.abc import Iterable, Sequence
from datetime import date

from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.details import Details, Retraction, RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import NewPrices, Proposal
from gridsettle.ledger.steps import INGEST
from gridsettle.paths import INCIDENTS


def _own(chain: Sequence[Entry], day: date) -> Iterable[Entry]:
    """The day's steps, files, incidents and notices, each without its part in other days."""
    incidents = {e.incident for e in chain if _covers(e, day)}
    posted = {
        seq
        for e in chain
        if e.trading_date == day and isinstance(e.details, RunDetails)
        for seq in e.details.posted
    }
    reports = {f"{INCIDENTS}/{name}.html" for name in incidents}

    def of_day(layers: list[Version]) -> list[Version]:
        return [layer for layer in layers if layer.trading_date in (day, None)]

    for entry in chain:
        pages = {p: h for p, h in entry.statements.items() if p in reports or f"/{day}/" in p}
        dated = any(layer.trading_date == day for layer in (*entry.outputs, *entry.proposed))
        if entry.trading_date == day or entry.seq in posted:
            yield entry
        elif not entry.trading_date and (pages or dated or entry.incident in incidents):
            lists = {
                name: of_day(getattr(entry, name)) for name in ("inputs", "outputs", "proposed")
            }
            details = _solved_on(entry.details, day)
            yield entry.model_copy(update={**lists, "statements": pages, "details": details})


def _solved_on(details: Details, day: date | None) -> Details:
    """The details, without what any other day was cleared from."""
    if not isinstance(details, NewPrices):
        return details
    sources = [source for source in details.cleared_from if source.day == day]
    return details.model_copy(update={"cleared_from": sources})


def _covers(entry: Entry, day: date) -> bool:
    return isinstance(entry.details, Proposal) and day in incident_days(entry.details)


def bearing_on(chain: Sequence[Entry], day: date) -> list[Entry]:
    """The day's own entries, and those that brought in the files behind them, oldest first.

    They are copies, cut down to what matters to the day. Their hashes are the whole entries'.
    """
    found = {entry.seq: entry for entry in _own(chain, day)}
    used = {layer.digest for entry in found.values() for layer in entry.layers}
    for entry in (entry for entry in chain if entry.step == INGEST):
        lists = {
            name: [layer for layer in getattr(entry, name) if layer.digest in used]
            for name in ("outputs", "proposed")
        }
        if any(lists.values()):
            found[entry.seq] = entry.model_copy(update=lists)
    # An incident that changed standing data covers no day, but is shown without what it rested on.
    for entry in chain:
        if entry.seq in found or not (entry.incident or isinstance(entry.details, Retraction)):
            continue
        if any(not v.trading_date and v.digest in used for v in (*entry.outputs, *entry.proposed)):
            found[entry.seq] = entry.model_copy(
                update={"inputs": [], "details": _solved_on(entry.details, None)}
            )
    return [found[seq] for seq in sorted(found)]
