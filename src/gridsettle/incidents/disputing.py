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
from gridsettle.settlement.holders import addressees_in
from gridsettle.settlement.statements import statement_lines
from gridsettle.system.files import sha256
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
    workspace: Workspace,
    run: Entry,
    account: str,
    period: int | None,
    charge: str,
    reason: str,
    participant: str | None = None,
) -> Draft:
    """Dispute one period's amount, or a charge's for the day. A line has one open dispute at a time.

    The line is on the statement of `participant`, who by default is the account's last holder.
    """
    holder = addressees_in(workspace, run).holders.get(account, "")
    participant = participant or holder
    lines = statement_lines(workspace, run).filter(
        period is None or pl.col("period") == period,
        account=account,
        participant=participant,
        charge=charge,
    )
    if not can_be_disputed(workspace, run) or lines.is_empty():
        raise RefusalError(f"That is not a line of a {workspace.timetable.runs[0]} statement.")
    earlier = (dispute.about for dispute in all_disputes(workspace.journal) if dispute.answer)
    answered = sum(
        (line.run, line.account, line.period, line.charge) == (run.seq, account, period, charge)
        for line in earlier
        if line.participant == participant
    )
    about = DisputedLine(
        run=run.seq,
        day=run.trading_date or date.min,
        participant=participant,
        account=account,
        period=period,
        charge=charge,
        amount=Decimal(lines["amount"].sum()),
    )
    # The last holder's key is the one that every release has used, so its open disputes still count.
    whose = "" if participant == holder else f"-{sha256(participant.encode())}"
    once = f"{DISPUTE}{whose}:{answered}:{run.seq}:{period}:{charge}:{account}"
    return Draft(step=DISPUTE, reason=_reason(reason), details=about, once=once)


def answer(workspace: Workspace, seq: int, text: str) -> Draft:
    if not any(dispute.raised.seq == seq for dispute in all_disputes(workspace.journal)):
        raise RefusalError(f"Entry {seq} is not a dispute.")
    return Draft(
        step=ANSWER, reason=_reason(text), details=Answer(dispute=seq), once=f"{ANSWER}:{seq}"
    )
