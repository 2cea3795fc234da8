"""A trading day: its path through the cycle, its prices and its money."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import polars as pl
from fastapi import APIRouter, HTTPException, Response

from gridsettle.acts import Act, act
from gridsettle.console import plots
from gridsettle.console.price_charts import headline_chart, price_name, spread_chart
from gridsettle.console.visit import Visit
from gridsettle.formatting import day_name
from gridsettle.incidents.notices import written_pages
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import Incident, all_incidents
from gridsettle.ledger.steps import (
    CHECK_INPUTS,
    INDICATIVE,
    OPEN_INCIDENT,
    RESETTLEMENT,
    REVIEW,
    REVIEW_PRICES,
    TITLES,
    statements_step,
)
from gridsettle.operations.diff import first_versions
from gridsettle.schedule.day_status import DayStatus
from gridsettle.schedule.need import for_reading
from gridsettle.schedule.needs.listing import standing
from gridsettle.settlement.statements import statement_lines
from gridsettle.validation.differences import differences
from gridsettle.workspace.full import Workspace

router = APIRouter()

CHANGES_SHOWN = 100


@dataclass(frozen=True)
class Stop:
    """A step on a day's path. One that is still to come has a deadline and no entry."""

    title: str
    entry: Entry | None = None
    deadline: datetime | None = None


def _path(
    workspace: Workspace, status: DayStatus, steps: list[Entry], incidents: list[Incident]
) -> list[Stop]:
    """What was done, the last attempt if that stopped, and what is still to come."""
    unshown = {
        CHECK_INPUTS,
        REVIEW,
        RESETTLEMENT,
        REVIEW_PRICES,
        *map(statements_step, workspace.timetable.runs),
    }
    # An indicative run is made again whenever an input changes, and only the last one counts.
    replaced = [e.seq for e in steps if e.step == INDICATIVE and e.outcome == "done"][:-1]
    shown_steps = [e for e in steps if e.step not in unshown and e.seq not in replaced]
    taken = [e for e in shown_steps if e.outcome == "done" or e is shown_steps[-1]]
    stops = [Stop(TITLES.get(entry.step, entry.step).capitalize(), entry) for entry in taken]
    for incident in incidents:
        for entry in incident.acts:
            what = incident.title if entry.step == OPEN_INCIDENT else entry.step.capitalize()
            stops.append(Stop(f"{what} {incident.id}", entry))
    stops.sort(key=lambda stop: stop.entry.seq if stop.entry else 0)
    timetable, begun = workspace.timetable, {entry.step for entry in taken}
    for step in (step for step in timetable.stages if step not in begun):
        due = timetable.milestone(step, status.trading_date, workspace.calendar, workspace.settings)
        deadline = status.deadline if step == status.next_step else due.deadline
        stops.append(Stop(TITLES[step].capitalize(), deadline=deadline))
    return stops


def _changes(workspace: Workspace, day: date) -> dict[str, Any]:
    tables, names = workspace.tables, workspace.tables.prices
    first, now = first_versions(workspace, names, day), tables.current(names, [day])
    changes = [
        differences(
            tables.definitions[name], *(tables.assemble(name, version) for version in (first, now))
        )
        for name in names
        if first != now and tables.definitions[name].compared
    ]
    changed = (
        pl.concat(changes).sort(-pl.col("change").abs(), maintain_order=True, nulls_last=True)
        if changes
        else pl.DataFrame()
    )
    return {
        "changes": changed.head(CHANGES_SHOWN).to_dicts(),
        "changed": changed.height,
        "flags": workspace.procedures.price_flags(day),
    }


def _nets(workspace: Workspace, runs: list[Entry]) -> dict[str, list[Decimal | None]]:
    """Each account's net amount in each run, with the adjustments that the run posted."""
    sums = [
        dict(statement_lines(workspace, run).group_by("account").agg(pl.sum("amount")).rows())
        for run in runs
    ]
    accounts = sorted(
        {a for row in sums for a in row}, key=lambda a: (a.startswith("operator:"), a)
    )
    return {account: [row.get(account) for row in sums] for account in accounts}


def _other_acts(status: DayStatus) -> list[Act]:
    """What a person may do to a day of their own accord."""
    day = status.trading_date
    if status.price_status == "administered":
        return [act("restored", day=day)]
    if status.price_status == "provisional":
        return [act("rerun", days=day), act("provisionalise", day=day)]
    if status.price_status is None:
        return [act("provisionalise", day=day), act("msp-failure", day=day)]
    return [] if status.next_step else [act("resettle", days=day)]


@router.get("/days/{day}")
def trading_day(visit: Visit, day: date) -> Response:
    workspace = visit.workspace
    found = standing(workspace, now := workspace.calendar.clock())
    days = {each.trading_date: each for each in found.days}
    if day not in days:
        raise HTTPException(404, f"{day_name(day)} is not a trading day of this workspace.")
    steps = workspace.journal.search(200, trading_date=day)[::-1]
    runs = [e for e in steps if e.step in workspace.timetable.runs and e.outcome == "done"]
    incidents = [
        each for each in all_incidents(workspace.journal) if day in incident_days(each.proposal)
    ]
    pages, nets = written_pages(workspace), _nets(workspace, runs)
    latest = {account: amount for account, net in nets.items() if (amount := net[-1])}
    needs = for_reading(need for need in (*found.needs, *found.set_aside) if day in need.days)
    shown = {each.name for need in needs for each in need.acts}
    return visit.page(
        "day.html",
        day=day,
        status=days[day],
        needs=needs,
        as_of=now,
        acts=[each for each in _other_acts(days[day]) if each.name not in shown],
        neighbours=[other for other in days if abs((other - day).days) == 1],
        titles=TITLES,
        stops=_path(workspace, days[day], steps, incidents),
        steps=steps,
        runs=runs,
        nets=nets,
        incidents=incidents,
        pages=pages,
        notices=[path for path in pages if f"/{day}/" in path],
        price_name=price_name(workspace),
        prices=headline_chart(workspace, day),
        spread=spread_chart(workspace, day),
        pool=latest and plots.through_the_pool(latest),
        **_changes(workspace, day),
    )
