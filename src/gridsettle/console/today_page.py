"""Today, which is the home page, and the calendar."""

from calendar import Calendar
from collections import defaultdict
from datetime import date
from decimal import Decimal

import polars as pl
from fastapi import APIRouter, Response

from gridsettle.console import plots
from gridsettle.console.needs import needs_of
from gridsettle.console.payments import coming_payments
from gridsettle.console.price_charts import price_name, recent_chart
from gridsettle.console.visit import Visit
from gridsettle.formatting import time_left
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.steps import TITLES
from gridsettle.operations.status import days_status, status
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


@router.get("/")
def today(visit: Visit, year: int | None = None) -> Response:
    if year:
        return calendar(visit, year)
    workspace = visit.workspace
    found, runs = status(workspace.root), published_runs(workspace)
    priced = [day.trading_date for day in found.days if day.price_status or day.stage == "cleared"]
    due = defaultdict(list)
    for payment in coming_payments(workspace, runs, found.as_of.date()):
        due[payment.day].append(payment)
    paid = _paid(workspace, runs)
    coming = (day for day in found.days if day.deadline and not day.overdue and not day.blockers)
    return visit.page(
        "today.html",
        status=found,
        needs=needs_of(workspace, found),
        coming=min(coming, key=lambda day: day.deadline or found.as_of, default=None),
        time_left=time_left,
        titles=TITLES,
        price_name=price_name(workspace),
        prices=recent_chart(workspace, priced[-DAYS_OF_PRICES:]),
        money=paid and plots.by_day(paid, "Paid to accounts", found.currency),
        payments=dict(sorted(due.items())),
        schedule=visit.schedule and visit.schedule(),
        is_scheduled=visit.schedule is not None,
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
