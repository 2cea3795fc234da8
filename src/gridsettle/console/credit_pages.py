"""Exposure against cover: everyone's for the staff, and its own for a participant."""

from datetime import date
from typing import Any

import polars as pl
from fastapi import APIRouter, HTTPException, Response

from gridsettle.console import credit_charts
from gridsettle.console.finance_papers import written_papers
from gridsettle.console.finance_trees import exposure_working
from gridsettle.console.visit import Visit
from gridsettle.finance.books import payment_settings
from gridsettle.ledger.bookings import last_of
from gridsettle.ledger.finance import EXPOSURES
from gridsettle.ledger.steps import CREDIT_CHECK
from gridsettle.paths import FINANCE
from gridsettle.rulebook.figures import number_text
from gridsettle.schedule.calendar import DAY
from gridsettle.workspace.full import Workspace

router = APIRouter()

DAYS_CHARTED, NOTICES_LISTED = 90, 30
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
        "credit.html", **shared, history=credit_charts.shares_of_cover(checks, settings)
    )
