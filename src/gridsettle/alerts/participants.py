"""What each participant is to be told of: its own statements, invoices, notices, calls and answers.

A message has links and no figures, so that a wrong address gives nothing away.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from urllib.parse import quote, urlencode

from gridsettle.finance.invoicing import printed_number
from gridsettle.finance.parties import participants_on
from gridsettle.finance.run_amounts import amounts_of
from gridsettle.formatting import count, day_name, day_runs, first_few
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.details import Answer, Decision, DisputedLine, DisputeSettled
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import PARTICIPANTS, Papers
from gridsettle.ledger.proposals import (
    COLLAPSE,
    CONFIRM,
    MSP_FAILURE,
    RERUN,
    RESETTLE,
    RESTORED,
    Proposal,
)
from gridsettle.ledger.steps import ANSWER, APPROVE, PAPERS, SETTLE_DISPUTE, statements_step
from gridsettle.settlement.holders import addressees_in
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.light import LightWorkspace

# What is older than this is no longer news, even to an address that has never been told of it.
NEWS_FOR = timedelta(days=14)
LINKS_TOLD = 40
_NOTICED = (RERUN, CONFIRM, MSP_FAILURE, RESTORED, COLLAPSE, RESETTLE)


@dataclass(frozen=True)
class News:
    """Something that an `entry` published, and its `page`. With no `participant`, it is for them all."""

    entry: int
    participant: str | None
    title: str
    page: str


def entries_since(workspace: LightWorkspace, seq: int) -> list[Entry]:
    """Those that may be news to anyone."""
    steps = [
        *map(statements_step, workspace.timetable.runs),
        PAPERS,
        APPROVE,
        ANSWER,
        SETTLE_DISPUTE,
    ]
    found = workspace.journal.done(steps, after=seq)
    return [entry for entry in found if datetime.now(UTC) - entry.recorded_at < NEWS_FOR]


def _is_a_copy(workspace: Workspace, written: Entry) -> bool:
    """Statements whose files were lost are written again, and that is no news."""
    same = {"trading_date": written.trading_date, "step": written.step, "outcome": "done"}
    earlier = workspace.journal.search(1, written.seq, None, **same)
    return any(entry.inputs == written.inputs for entry in earlier)


def _of_statements(workspace: Workspace, written: Entry) -> Iterator[News]:
    run = workspace.journal.entry(written.inputs[0].seq or 0)
    day, whose = day_name(run.trading_date or date.min), list(addressees_in(workspace, run))
    for account, participant in whose:
        page = f"/entries/{run.seq}/statement?{urlencode({'account': account})}"
        yield News(
            written.seq, participant, f"The {run.step} statement of {account} for {day}", page
        )
    if run.step in workspace.timetable.runs_with_invoices:
        for place, name in enumerate(amounts_of(workspace, run)["participant"], start=1):
            number = printed_number(run.trading_date or date.min, place)
            yield News(written.seq, name, f"Invoice {number}", f"/invoices/{number}")


def news_in(workspace: Workspace, entry: Entry) -> Iterator[News]:
    journal = workspace.journal
    match entry.details:
        case Papers(written=written):
            for path, paper in written.items():
                if paper.participant:
                    yield News(
                        entry.seq,
                        paper.participant,
                        paper.title,
                        f"/entries/{entry.seq}/written/{quote(path)}",
                    )
        case Answer(dispute=seq) | DisputeSettled(dispute=seq):
            about = DisputedLine.of(journal.entry(seq))
            what = "The answer to" if entry.step == ANSWER else "The correction for"
            yield News(
                entry.seq,
                about.participant,
                f"{what} your dispute of {day_name(about.day)}",
                f"/disputes#{seq}",
            )
        case Decision(opened=opened):
            proposal = Proposal.of(journal.entry(opened))
            if proposal.kind in _NOTICED:
                title = f"Notice of {proposal.incident}, for {day_runs(incident_days(proposal))}"
                yield News(entry.seq, None, title, "/incidents")
        case _ if entry.inputs and not _is_a_copy(workspace, entry):
            yield from _of_statements(workspace, entry)


def emails_of(workspace: Workspace, as_of: datetime) -> dict[str, tuple[str, int]]:
    """Each participant's address, and the entry that first gave it one. Nothing earlier is told."""
    first: dict[str, int] = {}
    for layer in workspace.journal.versions([PARTICIPANTS]):
        if "email" in (rows := workspace.store.table(layer.digest)):
            first = dict.fromkeys(rows.drop_nulls("email")["participant"], layer.seq or 0) | first
    details = participants_on(workspace, as_of.date())
    return {
        name: (email, first[name]) for name, party in details.items() if (email := party["email"])
    }


def message(news: list[News], sender: str, console: str) -> tuple[str, str]:
    """The title and text of one message for all that is new to a participant."""
    title = f"{sender}: {news[0].title}" + f", and {count(len(news) - 1, 'other item')}" * (
        len(news) > 1
    )
    links = first_few([f"{each.title}\n{console}{each.page}" for each in news], LINKS_TOLD)
    return " ".join(title.split())[:200], "\n\n".join(
        [*links, f"Sign in at {console}/ to see them."]
    )
