"""Raising a dispute, and answering one. Neither moves money: a correction does that."""

from datetime import date
from decimal import Decimal

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.incidents.decisions import require_reason
from gridsettle.ledger.details import Answer, DisputedLine
from gridsettle.ledger.disputes import all_disputes
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.steps import ANSWER, DISPUTE
from gridsettle.settlement.statements import holders_in, statement_lines
from gridsettle.workspace.full import Workspace

LONGEST_REASON = 2000


def _reason(text: str) -> str:
    # A browser counts a line break as one character, and sends two.
    if len(text := text.replace("\r\n", "\n")) > LONGEST_REASON:
        raise RefusalError(f"The text is longer than {LONGEST_REASON:,} characters.")
    return require_reason(text)


def can_be_disputed(workspace: Workspace, run: Entry) -> bool:
    """A day's first statement can."""
    return run.step == workspace.timetable.runs[0]


def dispute(
    workspace: Workspace, run: Entry, account: str, period: int | None, charge: str, reason: str
) -> Draft:
    """Of one period's amount, or a charge's for the day. A line has one open dispute at a time."""
    lines = statement_lines(workspace, run).filter(
        period is None or pl.col("period") == period, account=account, charge=charge
    )
    if not can_be_disputed(workspace, run) or lines.is_empty():
        raise RefusalError(f"That is not a line of a {workspace.timetable.runs[0]} statement.")
    earlier = (dispute.about for dispute in all_disputes(workspace.journal) if dispute.answer)
    answered = sum(
        (line.run, line.account, line.period, line.charge) == (run.seq, account, period, charge)
        for line in earlier
    )
    about = DisputedLine(
        run=run.seq,
        day=run.trading_date or date.min,
        participant=holders_in(workspace, run)[account],
        account=account,
        period=period,
        charge=charge,
        amount=Decimal(lines["amount"].sum()),
    )
    once = f"{DISPUTE}:{answered}:{run.seq}:{period}:{charge}:{account}"
    return Draft(step=DISPUTE, reason=_reason(reason), details=about, once=once)


def answer(workspace: Workspace, seq: int, text: str) -> Draft:
    if not any(dispute.raised.seq == seq for dispute in all_disputes(workspace.journal)):
        raise RefusalError(f"Entry {seq} is not a dispute.")
    return Draft(
        step=ANSWER, reason=_reason(text), details=Answer(dispute=seq), once=f"{ANSWER}:{seq}"
    )
