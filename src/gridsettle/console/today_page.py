"""Today, which is the home page, and the calendar."""

from calendar import Calendar
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
from fastapi import APIRouter, Response

from gridsettle.console import plots
from gridsettle.console.falling_due import by_due_date, last_movement, open_invoices
from gridsettle.console.kept_results import stamp_of
from gridsettle.console.price_charts import price_name, recent_chart
from gridsettle.console.receipts import waiting_money
from gridsettle.console.visit import Visit
from gridsettle.ledger.controls import controls_on_disk
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.steps import TITLES
from gridsettle.operations.status import Status, status
from gridsettle.paths import ALERTS, INBOX, REFUSED
from gridsettle.schedule.day_status import days_status
from gridsettle.schedule.need import for_reading
from gridsettle.settlement.account_sums import latest_of, published_runs
from gridsettle.workspace.full import Workspace

router = APIRouter()

DAYS_OF_PRICES, DAYS_OF_MONEY = 7, 31


def _paid(workspace: Workspace, runs: pl.DataFrame) -> dict[date, Decimal]:
    entries = map(workspace.journal.entry, latest_of(runs).tail(DAYS_OF_MONEY)["seq"])
    return {
        entry.trading_date: RunDetails.of(entry).totals.paid_to
        for entry in entries
        if entry.trading_date
    }


def _money(workspace: Workspace, today: date) -> dict[str, Any]:
    """What has been paid to accounts, and what falls due."""
    paid = _paid(workspace, published_runs(workspace))
    return {
        "money": paid and plots.by_day(paid, "Paid to accounts", workspace.timetable.currency),
        "money_come": sum(waiting_money(workspace).values()),
        "payments": by_due_date(open_invoices(workspace, today)),
    }


def _standing(workspace: Workspace) -> dict[str, Any]:
    """Where the days stand, and what needs a person."""
    found = status(workspace.root)
    priced = [day.trading_date for day in found.days if day.price_status or day.stage == "cleared"]
    coming = (day for day in found.days if day.deadline and not day.overdue and not day.blockers)
    return {
        "status": found,
        "needs": for_reading(found.needs),
        "set_aside": for_reading(found.set_aside),
        "coming": min(coming, key=lambda day: day.deadline or found.as_of, default=None),
        "prices": recent_chart(workspace, priced[-DAYS_OF_PRICES:]),
    }


def _folders(root: Path) -> object:
    """The state of the files that Today reads outside the record."""
    waiting = {
        path: stamp_of(path) for name in (INBOX, REFUSED) for path in (root / name).glob("*")
    }
    return controls_on_disk(root), waiting, stamp_of(root / ALERTS)


def is_current(found: Status, now: datetime) -> bool:
    """Whether a status is of this minute, and none of its deadlines has come since."""
    deadlines = filter(None, (day.deadline for day in found.days))
    is_this_minute = int(found.as_of.timestamp() / 60) == int(now.timestamp() / 60)
    return is_this_minute and not any(found.as_of < deadline <= now for deadline in deadlines)


@router.get("/")
def today(visit: Visit, year: int | None = None) -> Response:
    if year:
        return calendar(visit, year)
    workspace = visit.workspace
    standing = visit.kept(
        _standing,
        also=lambda: _folders(workspace.root),
        lasts=lambda kept: is_current(kept["status"], workspace.calendar.clock()),
    )
    return visit.page(
        "today.html",
        **standing,
        **visit.kept(_money, standing["status"].as_of.date(), at=last_movement(workspace)),
        titles=TITLES,
        price_name=price_name(workspace),
        schedule=visit.schedule(),
        is_scheduled=visit.is_scheduled,
    )


@router.get("/calendar")
def calendar(visit: Visit, year: int | None = None) -> Response:
    days = days_status(visit.workspace, visit.workspace.calendar.clock())
    months = sorted({day.trading_date.replace(day=1) for day in days}, reverse=True)
    shown = [month for month in months if month.year == year] if year else months[:12]
    return visit.page(
        "calendar.html",
        days={day.trading_date: day for day in days},
        months={month: Calendar().monthdatescalendar(month.year, month.month) for month in shown},
        years=sorted({month.year for month in months}),
        finished=list(visit.workspace.timetable.stages.values())[-1],
    )
