"""An account or a participant over any dates, and an account's month. Participants see these too."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import polars as pl
from fastapi import APIRouter, Depends, HTTPException, Response

from gridsettle.billing.monthly_statement import (
    by_charge,
    charge_titles,
    month_end,
    monthly_statements,
    parse_month,
)
from gridsettle.console import plots
from gridsettle.console.dispute_pages import lately_answered
from gridsettle.console.falling_due import (
    has_invoices,
    last_movement,
    open_invoices,
    uninvoiced_days,
)
from gridsettle.console.kept_results import Rows
from gridsettle.console.queues import HEAVY
from gridsettle.console.receipts import waiting_money, with_money_come
from gridsettle.console.visit import Visit, download
from gridsettle.errors import GridsettleError, RecordError
from gridsettle.reports.statement import ZERO
from gridsettle.rulebook.book import ADJUSTMENTS
from gridsettle.schedule.calendar import parse_day
from gridsettle.settlement.account_sums import (
    holders_by_run,
    latest_of,
    published_runs,
    sums_of,
)
from gridsettle.workspace.full import Workspace

router = APIRouter()


@dataclass(frozen=True)
class _Span:
    """Some dates, their runs, and the statements in each run that the visitor may see."""

    first: date
    last: date
    runs: pl.DataFrame
    held: pl.DataFrame


def _whole_span(workspace: Workspace, start: str, end: str, month: str, today: date) -> _Span:
    """Some dates with everyone's statements. By default, the month of the last day that has one."""
    runs = published_runs(workspace)
    newest = runs["trading_date"][-1] if runs.height else today
    try:
        chosen = parse_month(month) if month else None
        last = parse_day(end) if end else month_end(chosen or newest)
        first = parse_day(start) if start else chosen or last.replace(day=1)
    except GridsettleError as error:
        raise HTTPException(400, str(error)) from None
    if last < first:
        raise HTTPException(400, "The dates end before they start.")
    runs = runs.filter(pl.col("trading_date").is_between(first, last))
    return _Span(first, last, runs, holders_by_run(workspace, runs))


def _span(visit: Visit, start: str = "", end: str = "", month: str = "") -> _Span:
    """The dates that a request asks for."""
    whole = visit.kept(_whole_span, start, end, month, visit.workspace.calendar.clock().date())
    visible = [name for name in whole.held["participant"].unique() if visit.may_see(name)]
    return replace(whole, held=whole.held.filter(pl.col("participant").is_in(visible)))


Span = Annotated[_Span, Depends(_span)]


def _totals(rows: pl.DataFrame, *by: str) -> dict[Any, Decimal]:
    sums = rows.group_by(by).agg(pl.sum("amount")).sort(by).rows()
    return {row[:-1] if by[1:] else row[0]: row[-1] for row in sums}


@router.get("/accounts")
def accounts(visit: Visit, span: Span) -> Response:
    sums = sums_of(visit.workspace, latest_of(span.runs), span.held)
    names = span.held.select("participant", "account").unique().sort("participant", "account")
    nets = _totals(sums, "participant", "account")
    return visit.page(
        "accounts.html", span=span, rows=[(*row, nets.get(row, ZERO)) for row in names.rows()]
    )


def _sums(workspace: Workspace, runs: Rows, held: Rows) -> pl.DataFrame:
    return sums_of(workspace, runs.frame, held.frame, by_charge=True)


def _falling_due(visit: Visit, kind: str, name: str, held: pl.DataFrame) -> list[dict[str, Any]]:
    """What a participant, or each holder of an account, has open, whatever dates are shown."""
    workspace, today = visit.workspace, visit.workspace.calendar.clock().date()
    if not has_invoices(workspace):
        return []
    names, (table, column) = set(held["participant"]), workspace.market.holders
    if kind == "participant":
        names = {name}
    elif not names:
        names = set(workspace.tables.read(table).filter(account=name)[column].drop_nulls())
    invoices = visit.kept(open_invoices, today, at=last_movement(workspace))
    days, waiting = visit.kept(uninvoiced_days, today), visit.kept(waiting_money)
    invoices = with_money_come(invoices, waiting, today)
    return [
        {
            "participant": whose,
            "invoices": invoices.filter(participant=whose).to_dicts(),
            "waiting": waiting.get(whose),
            "days": days.filter(participant=whose).to_dicts(),
            "is_followed": workspace.settings.payments and workspace.settings.role == "operator",
        }
        for whose in sorted(names)
        if visit.may_see(whose)
    ]


def _months(statements: pl.DataFrame) -> list[tuple[str, str, list[date]]]:
    """Each account and holder among some daily statements, with the months that it has any in."""
    months = pl.col("trading_date").dt.month_start().unique().sort()
    whose = ["account", "participant"]
    return statements.group_by(whose).agg(months).sort(whose).rows()


def _overview(visit: Visit, span: _Span, kind: str, name: str) -> Response:
    workspace, held = visit.workspace, span.held.filter(pl.col(kind) == name)
    # A day whose latest statement is another's is left out, as in the monthly statement.
    latest = latest_of(span.runs).join(held, on="seq", how="semi", maintain_order="left")
    runs = span.runs.join(held, on="seq", how="semi", maintain_order="left").join(
        latest, on="trading_date", how="semi", maintain_order="left"
    )
    earliest = runs.unique("trading_date", keep="first", maintain_order=True)
    both = pl.concat([earliest, latest]).unique()
    # A run of other days does not change these sums, so they last through a backlog.
    last, adjusted = max(both["seq"], default=0), partial(workspace.journal.versions, [ADJUSTMENTS])
    sums = visit.kept(_sums, Rows(both), Rows(held), at=last, also=adjusted)
    now, then = (sums.join(runs_shown, on="seq", how="semi") for runs_shown in (latest, earliest))
    nets, before = _totals(now, "trading_date"), _totals(then, "trading_date")
    return visit.page(
        "account.html",
        span=span,
        kind=kind,
        # A participant is not told whether a name is another's, or no one's.
        name=name if held.height or visit.may_see(name) else "",
        accounts=sorted(set(held["account"])),
        participants=sorted(set(held["participant"])),
        latest=latest.to_dicts(),
        earliest=dict(earliest.select("trading_date", "seq").rows()),
        first_run=workspace.timetable.runs[0],
        months=_months(held.join(latest, on="seq")),
        shared=set(
            span.held.filter(pl.col("participant").n_unique().over("account") > 1)["account"]
        ),
        nets=nets,
        before=before,
        net=sum(nets.values(), ZERO),
        change=sum(nets.values(), ZERO) - sum(before.values(), ZERO),
        adjusted=_totals(now.filter("posted"), "trading_date"),
        charges=by_charge(now),
        cells=_totals(now, "trading_date", "charge" if kind == "account" else "account"),
        titles=charge_titles(workspace),
        chart=nets and plots.by_day(nets, "Net amount", workspace.market.currency),
        due=_falling_due(visit, kind, name, held),
        answered=lately_answered(visit, **{kind: name}),
        today=workspace.calendar.clock().date(),
    )


@router.get("/account")
def account(visit: Visit, span: Span, name: str) -> Response:
    return _overview(visit, span, "account", name)


@router.get("/participant")
def participant(visit: Visit, span: Span, name: str) -> Response:
    return _overview(visit, span, "participant", name)


@router.get("/statement", dependencies=HEAVY)
def month_of(
    visit: Visit,
    month: str,
    account: str = "",
    format: Literal["html", "csv", "xlsx"] | None = None,
    participant: str = "",
) -> Response:
    """Show one holder's month, by default the last one's, or send it as a file.

    With no account, it is a participant's month over all its accounts.
    """
    try:
        found, *others = monthly_statements(
            visit.workspace, account, parse_month(month), visit.whose(participant)
        )
    except RecordError:
        raise
    except GridsettleError:
        raise HTTPException(
            404, "There is no such statement. A month is written 2025-03."
        ) from None
    if format:
        return download(f"{found.stem}.{format}", found.file(format))
    asked = (
        found.addressee._asdict()
        if participant or others or not found.addressee.account
        else {"account": account}
    )
    return visit.page(
        "monthly.html",
        **found.page_values(),
        linked=True,
        query=urlencode({name: value for name, value in asked.items() if value}),
        others=[other.addressee for other in others],
    )
