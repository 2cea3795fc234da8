"""A statement whose every amount is a link, and the tree behind each."""

from dataclasses import replace
from datetime import date
from functools import partial
from urllib.parse import urlencode

import polars as pl
from fastapi import APIRouter, HTTPException, Response
from markupsafe import Markup

from gridsettle.audit.explain import explain_run
from gridsettle.console.visit import Seq, Visit
from gridsettle.formatting import quoted
from gridsettle.incidents.disputing import can_be_disputed
from gridsettle.ledger.users import PARTICIPANT
from gridsettle.people.holdings import Holdings, adjusted_for
from gridsettle.reports.statement import ZERO, Statements
from gridsettle.rulebook.figures import number_text
from gridsettle.settlement.statements import published_run, statement_lines

router = APIRouter()


def _link(seq: int, account: str, text: str, period: int | None, charge: str | None) -> Markup:
    asked = {"account": account, "period": period, "charge": charge}
    query = urlencode({name: value for name, value in asked.items() if value})
    return Markup('<a href="/entries/{}/explain?{}">{}</a>').format(seq, query, text)


@router.get("/entries/{seq}/statement")
def statement(visit: Visit, seq: Seq, account: str) -> Response:
    entry = visit.run_of(seq, account)
    run = published_run(visit.workspace, entry.trading_date or date.min, entry)
    if account not in run.participants:
        raise HTTPException(404, f"This run has no statement for {quoted(account)}.")
    accounts_run = replace(
        run,
        charges=run.charges.filter(account=account),
        earlier=run.earlier and (run.earlier[0], run.earlier[1].filter(account=account)),
    )
    values = Statements(accounts_run).page_values(account, partial(_link, seq, account))
    disputable = visit.may(PARTICIPANT) and can_be_disputed(visit.workspace, entry)
    return visit.page("linked_statement.html", **values, disputable=disputable)


@router.get("/entries/{seq}/explain")
def explain(
    visit: Visit,
    seq: Seq,
    account: str,
    period: int | None = None,
    charge: str | None = None,
    everything: bool = False,
) -> Response:
    """Show one amount as a tree, or a total as the amounts that make it."""
    entry = visit.run_of(seq, account)
    shared = {"entry": entry, "account": account, "period": period, "charge": charge}
    lines = statement_lines(visit.workspace, entry).filter(
        pl.col("account") == account,
        period is None or pl.col("period").cast(pl.String) == str(period),
        not charge or pl.col("charge").str.to_uppercase() == charge.upper(),
    )
    can_dispute = visit.may(PARTICIPANT) and can_be_disputed(visit.workspace, entry)
    shared["disputable"] = lines["charge"][0] if can_dispute and charge and lines.height else None
    if period is not None and charge:
        if not visit.is_staff and lines.is_empty():
            return visit.page("total.html", **shared, parts=[], total=ZERO)
        figure = explain_run(visit.workspace, entry, account, period, charge)
        if not visit.is_staff:
            holdings = Holdings.in_run(visit.workspace, entry, visit.accounts_in(entry))
            figure = holdings.disclosed(figure)
            if not all(map(visit.may_see, adjusted_for(visit.workspace, entry, account, charge))):
                figure = replace(figure, working=None, parts=list)
        tree = figure.as_dict(everything=everything)
        return visit.page("explain.html", **shared, tree=tree, number=number_text)
    by = "period" if charge else "charge"
    parts = lines.group_by(by).agg(pl.sum("amount")).sort(by).rows()
    link = partial(_link, seq, account)
    return visit.page("total.html", **shared, parts=parts, total=lines["amount"].sum(), link=link)
