"""Outcomes and status, as the Python functions give them."""

from dataclasses import asdict

import polars as pl

from gridsettle.ledger.outcome import Outcome, UnfinishedError
from gridsettle.operations.status import Status

_TEXTS = pl.List(pl.String)


def incident_id(outcomes: list[Outcome]) -> str:
    return str(outcome_frame(outcomes)["incident"].drop_nulls()[0])


def outcome_frame(outcomes: list[Outcome]) -> pl.DataFrame:
    """A row for each outcome. It raises if any of them needs attention."""
    if any(outcome.needs_attention for outcome in outcomes):
        raise UnfinishedError(outcomes)
    schema = {
        "step": pl.String(),
        "result": pl.String(),
        "trading_date": pl.Date(),
        "file": pl.String(),
        "problems": _TEXTS,
        "warnings": _TEXTS,
        "entry": pl.Int64(),
        "incident": pl.String(),
    }
    return pl.DataFrame([asdict(outcome) for outcome in outcomes], schema=pl.Schema(schema))


def status_frame(found: Status) -> pl.DataFrame:
    schema = {
        "trading_date": pl.Date(),
        "price_status": pl.String(),
        "stage": pl.String(),
        "next_step": pl.String(),
        "deadline": pl.Datetime("us", str(found.as_of.tzinfo)),
        "overdue": pl.Boolean(),
        "blockers": _TEXTS,
        "warnings": _TEXTS,
    }
    return pl.DataFrame([asdict(day) for day in found.days], schema=pl.Schema(schema))
