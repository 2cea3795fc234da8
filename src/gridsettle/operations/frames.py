"""Outcomes and status, as the Python functions give them."""

from collections.abc import Iterable, Sequence

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.ledger.outcome import Outcome, UnfinishedError
from gridsettle.ledger.steps import LAPSE
from gridsettle.operations.cautions import cautions_in, warn_caller
from gridsettle.operations.status import Status

_TEXTS = pl.List(pl.String)


def _columns(rows: Sequence[object], names: Iterable[str]) -> dict[str, list[object]]:
    return {name: [getattr(row, name) for row in rows] for name in names}


def finished(outcomes: list[Outcome]) -> str | None:
    """For a function that gives no rows: raise or warn as its command would. Gives any incident."""
    rows = outcome_frame(outcomes)
    warn_caller(cautions_in(outcomes))
    return next(filter(None, rows.filter(pl.col("step") != LAPSE)["incident"]), None)


def incident_id(outcomes: list[Outcome]) -> str:
    if incident := finished(outcomes):
        return incident
    raise GridsettleError(" ".join(["No incident was opened.", *cautions_in(outcomes)]))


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
    return pl.DataFrame(_columns(outcomes, schema), schema=pl.Schema(schema))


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
    return pl.DataFrame(_columns(found.days, schema), schema=pl.Schema(schema))


def needs_frame(found: Status) -> pl.DataFrame:
    schema = {
        "key": pl.String(),
        "kind": pl.String(),
        "title": pl.String(),
        "days": pl.List(pl.Date),
        "cause": _TEXTS,
        "money": pl.Decimal(38, 2),
        "deadline": pl.Datetime("us", str(found.as_of.tzinfo)),
    }
    acts = [list(map(str, need.all_acts)) for need in found.needs]
    return pl.DataFrame(
        _columns(found.needs, schema) | {"acts": acts}, pl.Schema(schema | {"acts": _TEXTS})
    )
