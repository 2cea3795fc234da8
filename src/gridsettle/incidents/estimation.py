"""Asking a second user to let estimates stand for missing metering."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, day_runs, first_few
from gridsettle.incidents.decisions import opening
from gridsettle.incidents.senders import files_behind, where_proved
from gridsettle.ledger.details import EstimatedDay
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import Incident
from gridsettle.ledger.proposals import ESTIMATION, Estimation
from gridsettle.reports.estimates import estimate_lines
from gridsettle.schedule.due_days import dates_in_play
from gridsettle.settlement.affected_days import settled_from
from gridsettle.settlement.estimating import DayEstimates, energy_of
from gridsettle.settlement.inputs import stored_rules
from gridsettle.settlement.what_if import money_by_day, money_moved
from gridsettle.validation.estimates import ESTIMATES, GAP_ESTIMATES
from gridsettle.workspace.full import Workspace

# A report lists this many lines of a day's estimates, the largest first.
LINES_LISTED = 5000


def require_estimable(workspace: Workspace, days: Sequence[date], as_of: datetime) -> None:
    """Refuse a day that has not ended, or that the workspace does not settle."""
    if not days:
        raise RefusalError("Name a day to estimate.")
    today = workspace.calendar.trading_day(as_of)
    if unended := [day for day in days if day >= today]:
        raise RefusalError(f"A day can be estimated only once it has ended: {day_runs(unended)}.")
    if outside := set(days) - set(dates_in_play(workspace, as_of)):
        raise RefusalError(
            f"These days are not in play, so nothing would be settled on estimates: "
            f"{day_runs(outside)}. Send their prices first."
        )


def is_news(found: DayEstimates) -> bool:
    """Whether a day's estimates would be any different from those that it has."""
    stored = found.around.workspace.tables.read(GAP_ESTIMATES.name, [found.day])
    return not found.rows.join(stored, on=[*ESTIMATES.key, "value"], how="anti").is_empty()


def why_not(found: DayEstimates) -> list[str]:
    """For people: why nothing is proposed for a day."""
    if found.is_whole:
        return [f"{day_name(found.day)} lacks no metering that its settlement needs."]
    said = ["Its estimates stand already."] * bool(found.rows.height) + found.obstacles()
    return [f"{day_name(found.day)}: {text}" for text in said]


def estimation_incident(
    workspace: Workspace, entries: Sequence[Entry], left_out: Sequence[str], reason: str
) -> Draft:
    """Ask for the estimates that each day's entry has worked out. `left_out` speaks of other days."""
    if not entries:
        raise RefusalError("\n".join([*first_few(left_out), "Nothing was estimated."]))
    made = {entry.trading_date or date.min: entry for entry in entries}
    proposed = [layer for entry in entries for layer in entry.proposed]
    sources = [layer for entry in entries for layer in EstimatedDay.of(entry).sources]
    money = money_by_day(workspace, made, proposed)
    totals = (EstimatedDay.of(entry).offered for entry in entries)
    priced = [total.worth for total in totals if total and total.worth is not None]
    warnings = [
        f"{day_name(day)} would still be held. {text}"
        for day, entry in made.items()
        for text in EstimatedDay.of(entry).obstacles
    ]
    proposal = Estimation(
        kind=ESTIMATION,
        periods=workspace.calendar.whole_days(made),
        title="Estimates of missing metering",
        money=money,
        estimated={day: entry.seq for day, entry in made.items()},
        worth=sum(priced, Decimal()) if len(priced) == len(made) else None,
        source_days=sorted({layer.trading_date for layer in sources if layer.trading_date}),
    )
    return opening(
        workspace,
        proposal,
        reason,
        settled_from(workspace),
        brings=where_proved(workspace, files_behind(workspace.journal, sources)),
        proposed=proposed,
        warnings=first_few([*warnings, *left_out]),
    )


def _day_of_report(workspace: Workspace, day: date, entry: Entry) -> dict[str, Any]:
    rows = workspace.tables.assemble(GAP_ESTIMATES.name, entry.proposed)
    energy = energy_of(workspace, stored_rules(workspace, entry), day, entry.inputs, rows)
    lines = estimate_lines(energy)
    listed = lines.sort("mwh", descending=True, maintain_order=True).head(LINES_LISTED)
    return {
        "day": day,
        "total": EstimatedDay.of(entry).offered,
        "lines": listed.sort(
            "account", "name", "quantity", pl.col("periods").list.min()
        ).to_dicts(),
        "unlisted": lines.height - listed.height,
    }


def report_values(workspace: Workspace, incident: Incident) -> dict[str, Any]:
    """What `estimation.html` needs."""
    proposal = Estimation.of(incident.opened)
    return {
        "incident": incident,
        "days": [
            _day_of_report(workspace, day, workspace.journal.entry(seq))
            for day, seq in proposal.estimated.items()
        ],
        "impact": money_moved(proposal.money),
        "unsettled": [day for day in proposal.estimated if day not in proposal.money],
    }
