"""Exposure against cover: everyone's for the staff, and its own for a participant."""

from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl
from fastapi import APIRouter, HTTPException, Response

from gridsettle.console import credit_charts
from gridsettle.console.actions import Field
from gridsettle.console.finance_papers import written_papers
from gridsettle.console.finance_trees import exposure_working
from gridsettle.console.queues import HEAVY
from gridsettle.console.typed_values import plain_value
from gridsettle.console.visit import Visit
from gridsettle.errors import GridsettleError, RecordError
from gridsettle.finance.books import Books, payment_settings
from gridsettle.finance.credit import exposures, plan
from gridsettle.finance.price_stress import exposures_at
from gridsettle.ledger.bookings import last_of
from gridsettle.ledger.finance import EXPOSURES
from gridsettle.ledger.steps import CREDIT_CHECK
from gridsettle.paths import FINANCE
from gridsettle.rulebook.figures import number_text
from gridsettle.schedule.calendar import DAY
from gridsettle.workspace.full import Workspace

router = APIRouter()

DAYS_CHARTED, NOTICES_LISTED = 90, 30
PRICE = Field("price", "Price for each MWh", kind="price")
_WORST_FIRST = {"default": 0, "call": 1, "warning": 2, "ok": 3}


def _recent_checks(workspace: Workspace) -> pl.DataFrame:
    checks = workspace.tables.read(EXPOSURES)
    since = max(checks["checked_on"], default=date.max) - DAYS_CHARTED * DAY
    return checks.filter(pl.col("checked_on") > since).sort("checked_on", "participant")


def _ranked(rows: pl.DataFrame) -> list[dict[str, Any]]:
    """Some exposures, the worst first."""
    order = [
        pl.col("level").replace_strict(_WORST_FIRST, return_dtype=pl.Int8),
        -pl.col("exposure"),
    ]
    return rows.sort(*order, "participant").to_dicts()


@router.get("/credit")
def credit(visit: Visit, participant: str = "") -> Response:
    workspace, whose = visit.workspace, visit.whose(participant)
    if not workspace.settings.payments:
        return visit.page("payments_off.html", heading="Credit")
    settings, entry = payment_settings(workspace), last_of(workspace.journal, CREDIT_CHECK)
    at = entry.seq if entry else None
    checks = visit.kept(_recent_checks, at=at).filter(not whose or pl.col("participant") == whose)
    if checks.is_empty() and entry and participant and visit.is_staff:
        raise HTTPException(404, "No participant of that name has had a credit check.")
    notices = [
        paper
        for paper in written_papers(workspace)
        if paper.path.startswith(f"{FINANCE}/credit/") and whose in (None, paper.participant)
    ]
    shared = {
        "whose": whose,
        "terms": settings,
        "entry": entry,
        "rows": _ranked(checks.filter(pl.col("checked_on") == pl.col("checked_on").max())),
        "notices": notices[::-1][:NOTICES_LISTED],
    }
    if whose and checks.height:
        return visit.page(
            "exposure.html",
            **shared,
            tree=visit.kept(exposure_working, whose, visit.is_staff, at=at),
            number=number_text,
            history=credit_charts.against_cover(checks, settings, workspace.market.currency),
        )
    return visit.page(
        "credit.html",
        **shared,
        field=PRICE,
        history=credit_charts.shares_of_cover(checks, settings),
    )


def _supposed(workspace: Workspace, price: Decimal) -> list[dict[str, Any]]:
    """Everyone's exposure after one more day at a price, each with its exposure `now`."""
    as_of = workspace.calendar.clock()
    planned = plan(workspace, as_of)
    now = {
        row["participant"]: row for row in exposures(Books(workspace, planned), planned).to_dicts()
    }
    rows = _ranked(exposures_at(workspace, as_of, price))
    return [row | {"now": now[row["participant"]]} for row in rows]


@router.get("/credit/what-if", dependencies=HEAVY)
def what_if(visit: Visit, price: str = "") -> Response:
    if not visit.is_staff:
        raise HTTPException(404, "There is no such page.")
    if not visit.workspace.settings.payments:
        return visit.page("payments_off.html", heading="Credit")
    values: dict[str, Any] = {"field": PRICE, "typed": {"price": price}, "faults": {}, "rows": []}
    try:
        if price.strip():
            values["price"] = Decimal(plain_value(visit.workspace, PRICE, price.strip()))
            values["rows"] = _supposed(visit.workspace, values["price"])
    except RecordError:
        raise
    except GridsettleError as error:
        values["faults"] = {"price": str(error)}
    return visit.page("what_if.html", 400 if values["faults"] else 200, **values)
