"""A statement whose every amount is a link, and the tree behind each."""

from datetime import date
from functools import partial
from typing import Annotated, Literal, NamedTuple
from urllib.parse import urlencode

import polars as pl
from fastapi import APIRouter, HTTPException, Query, Response
from markupsafe import Markup

from gridsettle.audit.explain import explain_run
from gridsettle.console.dispute_pages import disputes_of, form_values
from gridsettle.console.queues import HEAVY
from gridsettle.console.visit import Seq, Visit, download
from gridsettle.formatting import quoted
from gridsettle.incidents.disputing import disputable_lines
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.users import PARTICIPANT
from gridsettle.people.holdings import Holdings
from gridsettle.reports.addressees import Addressee
from gridsettle.reports.statement import ZERO, Statements, render_statement
from gridsettle.rulebook.figures import Figure, Node, number_text
from gridsettle.settlement.holders import addressees_in, holders_in
from gridsettle.settlement.statements import published_run, statement_lines
from gridsettle.workspace.full import Workspace

router = APIRouter()

# A page opens about this many lines of a tree. The rest are opened when they are asked for.
LINES_OPENED = 60

Branch = Annotated[str, Query(pattern=r"^([0-9]{1,9}(-[0-9]{1,9})*)?$", max_length=2000)]


def _address(
    seq: int, account: str, holder: str | None, period: int | None, charge: str | None
) -> str:
    asked = {"account": account, "participant": holder, "period": period, "charge": charge}
    query = urlencode({name: value for name, value in asked.items() if value})
    return f"/entries/{seq}/explain?{query}"


def _link(
    seq: int, account: str, holder: str | None, text: str, period: int | None, charge: str | None
) -> Markup:
    return Markup('<a href="{}">{}</a>').format(
        _address(seq, account, holder, period, charge), text
    )


class _Asked(NamedTuple):
    """A branch of an amount's tree, of one `holder` or all. The `reader` is None for the staff."""

    seq: int
    account: str
    period: int
    charge: str
    holder: str | None
    reader: str | None
    path: tuple[int, ...]
    everything: bool


def _tree(workspace: Workspace, asked: _Asked) -> tuple[str, Node]:
    """The amount's name, and the branch."""

    def disclose(step: Entry, figure: Figure) -> Figure:
        """Open a figure as far as it is the reader's, by what the reader held on that step's day."""
        if asked.reader is None:
            return figure
        accounts = [a for a, name in holders_in(workspace, step).items() if name == asked.reader]
        return Holdings.in_run(workspace, step, accounts).disclosed(figure)

    cell = (workspace.journal.entry(asked.seq), asked.account, asked.period, asked.charge)
    figure = explain_run(workspace, *cell, participant=asked.holder, disclose=disclose)
    return figure.name, figure.branch(asked.path, LINES_OPENED, everything=asked.everything)


@router.get("/entries/{seq}/statement")
def statement(
    visit: Visit,
    seq: Seq,
    account: str,
    participant: str = "",
    format: Literal["html", "csv", "xlsx"] | None = None,
) -> Response:
    """Show one holder's statement, by default the last one's, or send it as a file."""
    entry = visit.run_of(seq, account)
    run = published_run(visit.workspace, entry.trading_date or date.min, entry)
    holders = [name for name in run.addressees.of(account) if visit.may_see(name)]
    holder = visit.whose(participant) or run.addressees.holders.get(account, "")
    if holder not in holders:
        raise HTTPException(404, f"This run has no such statement for {quoted(account)}.")
    addressee = Addressee(account, holder)
    if format:
        name = f"{run.addressees.stems()[addressee]}-{run.trading_date}-{entry.step}.{format}"
        return download(name, render_statement(run, addressee)[format])
    statements = Statements(run.with_lines(lambda lines: lines.filter(account=account)))
    others = {name: statements.net(Addressee(account, name)) for name in holders if name != holder}
    disputes = [
        each for each in disputes_of(visit, entry, account) if each.about.participant == holder
    ]

    def link(text: str, period: int | None, charge: str | None) -> Markup:
        plain = _link(seq, account, holder if others else None, text, period, charge)
        is_disputed = any(each.about.charge == charge and each.covers(period) for each in disputes)
        return (
            Markup('<span class="tag open">disputed</span> {}').format(plain)
            if is_disputed
            else plain
        )

    shown = {"disputable": visit.may(PARTICIPANT), "others": others, "disputes": disputes}
    return visit.page("linked_statement.html", **statements.page_values(addressee, link), **shown)


def _is_a_cell(
    workspace: Workspace, run: Entry, account: str, period: int | None, charge: str | None
) -> bool:
    """A statement links to each of its charges in every period, and to those of the run before."""
    if period is not None and not 1 <= period <= workspace.calendar.periods_in(
        run.trading_date or date.min
    ):
        return False
    runs = [run, *([workspace.journal.entry(run.corrects)] if run.corrects else [])]
    codes = (statement_lines(workspace, each).filter(account=account)["charge"] for each in runs)
    return not charge or any(charge.upper() in own.str.to_uppercase() for own in codes)


@router.get("/entries/{seq}/explain", dependencies=HEAVY)
def explain(
    visit: Visit,
    seq: Seq,
    account: str,
    period: int | None = None,
    charge: str | None = None,
    everything: bool = False,
    participant: str = "",
    branch: Branch = "",
) -> Response:
    """Show one amount as a tree, or a total as the amounts that make it.

    A `branch`, such as 0-2, is a path through the tree that the visitor may see, and no other.
    The staff see the lines of all the account's holders together, unless they name one.
    """
    workspace, entry, holder = visit.workspace, visit.run_of(seq, account), visit.whose(participant)
    holders = [name for name in addressees_in(workspace, entry).of(account) if visit.may_see(name)]
    shared = {
        "entry": entry,
        "account": account,
        "period": period,
        "charge": charge,
        "participant": participant,
        "holders": [name for name in holders if holders[1:] and holder in (None, name)],
    }
    is_asked = (
        pl.col("account") == account,
        holder is None or pl.col("participant") == holder,
        period is None or pl.col("period").cast(pl.String) == str(period),
        not charge or pl.col("charge").str.to_uppercase() == charge.upper(),
    )
    lines = statement_lines(workspace, entry).filter(*is_asked)
    shared |= {"disputes": disputes_of(visit, entry, account, period, charge), "disputable": None}
    if charge and visit.may(PARTICIPANT):
        codes = disputable_lines(workspace, entry).filter(*is_asked)["charge"]
        shared |= {"disputable": next(iter(codes), None), "form": form_values(visit, entry)}
    # The staff may open any rule's figure, and a line that has gone may still be disputed.
    is_any_figure = period is not None and charge and not holder
    if lines.is_empty() and (charge or period is not None) and not is_any_figure:
        is_possible = _is_a_cell(workspace, entry, account, period, charge)
        if not (is_possible or shared.get("disputable") or shared["disputes"]):
            what = (quoted(charge) if charge else "line") + f" in period {period}" * (
                period is not None
            )
            raise HTTPException(404, f"This statement of {quoted(account)} has no {what}.")
        return visit.page("total.html", **shared, parts=[], total=ZERO)
    if period is not None and charge:
        path = tuple(int(place) for place in branch.split("-") if place)
        reader = None if visit.is_staff else visit.whose("")
        asked = _Asked(seq, account, period, charge, holder, reader, path, everything)
        # Nothing after the run bears on its tree, but for the names that rivals have taken since.
        standing = [table.name for table in workspace.market.inputs if table.group == "standing"]
        name, tree = visit.kept(
            _tree, asked, at=seq, also=partial(workspace.journal.versions, standing)
        )
        whole = _address(seq, account, participant, period, charge)
        values = {"name": name, "tree": tree, "whole": whole, "number": number_text}
        return visit.page("explain.html", **shared, **values)
    by = "period" if charge else "charge"
    parts = lines.group_by(by).agg(pl.sum("amount")).sort(by).rows()
    link = partial(_link, seq, account, participant)
    return visit.page("total.html", **shared, parts=parts, total=lines["amount"].sum(), link=link)
