"""Asking a second user to publish what settling closed days again would change."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from gridsettle import formatting
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few
from gridsettle.incidents.decisions import opening
from gridsettle.incidents.senders import files_behind, last_settled
from gridsettle.ledger.details import ResettledDay
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.proposals import RESETTLE, Resettlement
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.settlement.affected_days import settled_from
from gridsettle.settlement.closed_days import lines_in, settled_layers
from gridsettle.settlement.postings import nets_of
from gridsettle.settlement.what_if import day_money
from gridsettle.workspace.full import Workspace


def _already_asked(workspace: Workspace, days: Mapping[date, Entry]) -> dict[date, str]:
    """The days for which an open resettlement proposes exactly the same, and its id."""
    return {
        day: incident.id
        for incident in all_incidents(workspace.journal)
        if (incident.kind, incident.state) == (RESETTLE, "open")
        for day in days.keys() & incident.periods.keys()
        if {v for v in days[day].proposed if v.name != CHARGES} <= set(incident.opened.proposed)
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
    asked = _already_asked(workspace, moving)
    # If that is all of them, the same proposal is made again, and gives the open incident.
    if len(asked) < len(moving) or len(set(asked.values())) > 1:
        moving = {day: entry for day, entry in moving.items() if day not in asked}
    if not moving:
        raise RefusalError(f"Those days already wait in {', '.join(sorted(set(asked.values())))}.")
    left_out = [
        f"{day_name(day)} is left to {name}." for day, name in asked.items() if day not in moving
    ]
    proposed = [
        layer for entry in moving.values() for layer in entry.proposed if layer.name != CHARGES
    ]
    changes = (
        tables.assemble(ADJUSTMENTS, proposed).group_by("account", "charge").agg(pl.sum("amount"))
    )
    money = {}
    for day, entry in moving.items():
        before = nets_of(lines_in(workspace, settled_layers(workspace, day)))
        money[day] = day_money(before, nets_of(tables.assemble(CHARGES, entry.proposed)))
    moved = changes.filter(pl.col("amount") != 0).sort("account", "charge").rows()
    proposal = Resettlement(
        kind=RESETTLE,
        periods=workspace.calendar.whole_days(moving),
        title="Resettlement",
        story=[
            "Each day is settled again on today's contracts, tariffs, standing data, metering and rules, "
            "at its final prices. Its statements stay as they are.",
            "The differences are posted as adjustments on the next statements, under each charge's own "
            "code. Earlier metering adjustments to these days are taken back, since the new charges "
            "include the corrected metering.",
            *first_few(left_out, 10),
        ],
        money=money,
        by_charge=[
            (account, charge, formatting.money(amount)) for account, charge, amount in moved
        ],
        resettled={day: entry.seq for day, entry in moving.items()},
    )
    failed = [
        f"{day_name(day)} fails a check. {text}"
        for day, entry in moving.items()
        for text in ResettledDay.of(entry).failed
    ]
    watched = {*settled_from(workspace), CHARGES, ADJUSTMENTS}
    late = (
        file
        for day, entry in moving.items()
        for file in files_behind(workspace.journal, entry.inputs, day, last_settled(workspace, day))
    )
    warnings = first_few(failed)
    return opening(
        workspace, proposal, reason, watched, brings=late, proposed=proposed, warnings=warnings
    )
