"""Raising a dispute, and answering one. Neither moves money: a correction does that."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, period_names
from gridsettle.incidents.decisions import require_reason
from gridsettle.ledger.details import Answer, DisputedLine
from gridsettle.ledger.disputes import OPEN, REJECTED, UPHELD, all_disputes
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.steps import ANSWER, DISPUTE
from gridsettle.settlement.holders import addressees_in
from gridsettle.settlement.statements import statement_lines
from gridsettle.system.files import sha256
from gridsettle.workspace.full import Workspace

LONGEST_REASON = 2000
_LINE = ["trading_date", "period", "account", "participant", "charge"]


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes


def _reason(text: str) -> str:
    # A browser counts a line break as one character, and sends two.
    if len(text := text.replace("\r\n", "\n")) > LONGEST_REASON:
        raise RefusalError(f"The text is longer than {LONGEST_REASON:,} characters.")
    return require_reason(text)


def last_day_to_dispute(workspace: Workspace, run: Entry) -> date:
    issued, days = run.attempt.as_of.date(), workspace.settings.disputes.business_days
    return workspace.calendar.business_days_after(issued, days)


def disputable_lines(workspace: Workspace, run: Entry) -> pl.DataFrame:
    """All the lines of a day's first statements. Of later ones, those that changed, or went."""

    def summed(entry: Entry) -> pl.DataFrame:
        return statement_lines(workspace, entry).group_by(_LINE).agg(pl.sum("amount"))

    if not run.corrects:
        return summed(run)
    before = summed(workspace.journal.entry(run.corrects))
    both = summed(run).join(before, on=_LINE, how="full", coalesce=True, nulls_equal=True)
    now, then = (pl.col(name).fill_null(0) for name in ("amount", "amount_right"))
    return both.filter(now != then).select(*_LINE, now)


def _lines(workspace: Workspace, run: Entry, periods: Sequence[int], **line: str) -> pl.DataFrame:
    lines = disputable_lines(workspace, run).filter(
        not periods or pl.col("period").is_in(periods), **line
    )
    if lines.height and not (lacking := set(periods) - set(lines["period"])):
        return lines
    where = f" in {period_names(lacking)}" if lines.height else ""
    if run.corrects:
        raise RefusalError(
            f"A {run.step} statement can be disputed only for what changed, and that did not{where}."
        )
    raise RefusalError(f"That is not a line of this statement{where}.")


def _kept(workspace: Workspace, attachment: Attachment | None) -> dict[str, str]:
    if not attachment:
        return {}
    if len(attachment.content) > (most := workspace.settings.disputes.attachment_mb) * 10**6:
        raise RefusalError(f"The attachment is larger than {most} MB.")
    name = re.sub(r"[^\w.() -]", "_", re.split(r"[/\\]", attachment.name)[-1], flags=re.ASCII)[
        -100:
    ]
    return {name.strip(". ") or "attachment": workspace.store.put_file(attachment.content)}


def _once(workspace: Workspace, about: DisputedLine, is_last_holder: bool) -> str:
    """The key under which the same dispute, sent again while it is open, is the same entry."""
    line = (about.run, about.account, about.charge, about.participant)
    earlier = [
        each
        for each in all_disputes(workspace.journal)
        if (each.about.run, each.about.account, each.about.charge, each.about.participant) == line
    ]
    same = [each for each in earlier if each.about.disputed_periods == about.disputed_periods]
    for other in (each for each in earlier if each.state == OPEN and each not in same):
        if not about.disputed_periods or any(map(other.covers, about.disputed_periods)):
            raise RefusalError(
                f"Your dispute of {other.line} is still open, and covers some of that."
            )
    # The last holder's key is the one that every release has used, so its open disputes still count.
    whose = "" if is_last_holder else f"-{sha256(about.participant.encode())}"
    answered, periods = sum(each.state != OPEN for each in same), about.periods or about.period
    return f"{DISPUTE}{whose}:{answered}:{about.run}:{periods}:{about.charge}:{about.account}"


def dispute(
    workspace: Workspace,
    run: Entry,
    account: str,
    periods: Sequence[int],
    charge: str,
    reason: str,
    participant: str | None = None,
    *,
    as_of: datetime,
    claimed: Decimal | None = None,
    attachment: Attachment | None = None,
) -> Draft:
    """Dispute a charge in some periods, or with none, all day. `claimed` is what it should come to.

    The line is on the statement of `participant`, who by default is the account's last holder.
    """
    holder, settings = addressees_in(workspace, run).holders.get(account, ""), workspace.settings
    participant, periods = participant or holder, sorted(set(periods))
    if as_of.date() > (last := last_day_to_dispute(workspace, run)):
        raise RefusalError(f"The last day to dispute this statement was {day_name(last)}.")
    lines = _lines(workspace, run, periods, account=account, participant=participant, charge=charge)
    if run.corrects:
        periods = lines["period"].unique().sort().to_list()
    about = DisputedLine(
        run=run.seq,
        day=run.trading_date or date.min,
        participant=participant,
        account=account,
        period=periods[0] if len(periods) == 1 else None,
        periods=periods if len(periods) > 1 else [],
        charge=charge,
        amount=Decimal(lines["amount"].sum()),
        claimed=claimed,
        days=lines["trading_date"].unique().sort().to_list(),
        answer_by=workspace.calendar.business_days_after(
            as_of.date(), settings.disputes.answer_business_days
        ),
    )
    if claimed == about.amount:
        raise RefusalError("The amount that you claim is what the statement has already.")
    return Draft(
        step=DISPUTE,
        reason=_reason(reason),
        details=about,
        once=_once(workspace, about, participant == holder),
        sources=_kept(workspace, attachment),
    )


def answer(workspace: Workspace, seq: int, text: str, verdict: str | None = None) -> Draft:
    """With no `verdict`, it is only answered, and needs nothing more."""
    if not any(dispute.raised.seq == seq for dispute in all_disputes(workspace.journal)):
        raise RefusalError(f"Entry {seq} is not a dispute.")
    if verdict not in (None, UPHELD, REJECTED):
        raise RefusalError(f"A dispute is {UPHELD} or {REJECTED}.")
    details = Answer(dispute=seq, verdict=verdict)
    return Draft(step=ANSWER, reason=_reason(text), details=details, once=f"{ANSWER}:{seq}")
