"""Incidents as the journal has them: a proposed change, and a second user's decision on it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from gridsettle.errors import RefusalError
from gridsettle.formatting import quoted
from gridsettle.ledger.authority import endorsers_of
from gridsettle.ledger.details import Decision
from gridsettle.ledger.entry import Actor, Entry
from gridsettle.ledger.hands import Hand, hands_in, hands_left
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import (
    AUTHORISATION,
    ESTIMATION,
    MSP_FAILURE,
    RESETTLE,
    RESTORED,
    RETRACTION,
    Proposal,
)
from gridsettle.ledger.steps import APPROVE, ENDORSE, LAPSE, OPEN_INCIDENT, REJECT
from gridsettle.ledger.users import Users
from gridsettle.paths import INCIDENTS


def kind_title(kind: str) -> str:
    return "MSP failure" if kind == MSP_FAILURE else kind.replace("-", " ").capitalize()


@dataclass(frozen=True)
class Incident:
    opened: Entry
    decision: Entry | None = None
    superseded: bool = False
    endorsements: tuple[Entry, ...] = ()
    lapse: Entry | None = None

    @property
    def acts(self) -> list[Entry]:
        """All that has been done to it, oldest first."""
        return [self.opened, *self.endorsements, *filter(None, [self.lapse, self.decision])]

    @property
    def proposal(self) -> Proposal:
        return Proposal.of(self.opened)

    @property
    def id(self) -> str:
        return self.proposal.incident

    @property
    def kind(self) -> str:
        return self.proposal.kind

    @property
    def title(self) -> str:
        return kind_title(self.kind)

    @property
    def requested_by(self) -> str:
        return self.opened.actor.user

    @property
    def periods(self) -> dict[date, list[int]]:
        """What it covers, by trading day."""
        return self.proposal.periods

    @property
    def state(self) -> str:
        if self.decision is None:
            return "superseded" if self.superseded else "lapsed" if self.lapse else "open"
        return "approved" if self.decision.step == APPROVE else "rejected"

    def endorsers(self, users: Users) -> list[Actor]:
        return endorsers_of(self.opened, self.endorsements, users)

    def hands_left(self, users: Users, *more: Actor) -> list[Hand]:
        """The work in it that still needs someone else's approval, after that of any `more`."""
        hands = hands_in(self.opened, has_users=bool(users))
        return hands_left(hands, [*self.endorsers(users), *more])

    def approvers_lacking(self, users: Users) -> int:
        """The fewest approvals that would decide it, while it is open."""
        return 1 + any(not hand.people for hand in self.hands_left(users))

    @property
    def report(self) -> str:
        """Where its report is, in the workspace."""
        return f"{INCIDENTS}/{self.id}.html"


def incident_id(number: int) -> str:
    return f"INC-{number}"


def all_incidents(journal: Journal, at: int | None = None) -> list[Incident]:
    """Oldest first."""
    entries = journal.remembered([OPEN_INCIDENT, ENDORSE, APPROVE, REJECT, LAPSE], at)
    decisions = {e.incident: e for e in entries if e.step in (APPROVE, REJECT)}
    lapses = {e.incident: e for e in entries if e.step == LAPSE}
    endorsements = defaultdict[int, tuple[Entry, ...]](tuple)
    for entry in (entry for entry in entries if entry.step == ENDORSE):
        endorsements[Decision.of(entry).opened] += (entry,)
    opened = [entry for entry in entries if entry.step == OPEN_INCIDENT]
    replaced = {entry.corrects for entry in opened}
    return [
        Incident(
            entry,
            decisions.get(entry.incident),
            entry.seq in replaced,
            endorsements[entry.seq],
            lapses.get(entry.incident),
        )
        for entry in opened
    ]


def incidents_on(journal: Journal, day: date, state: str) -> list[Incident]:
    """Those that bear on a day's prices."""
    others = (AUTHORISATION, RETRACTION, RESETTLE, ESTIMATION)
    found = (incident for incident in all_incidents(journal) if incident.kind not in others)
    return [incident for incident in found if day in incident.periods and incident.state == state]


def approvals(journal: Journal, kind: str, at: int | None = None) -> dict[date, int]:
    """For each day, the entry that last approved an incident of a kind."""
    approved = (i for i in all_incidents(journal, at) if i.kind == kind and i.state == "approved")
    return dict(sorted((day, i.decision.seq) for i in approved if i.decision for day in i.periods))


def administered_days(journal: Journal, at: int | None = None) -> set[date]:
    failures = approvals(journal, MSP_FAILURE, at)
    restored = approvals(journal, RESTORED, at) if failures else {}
    return {day for day, seq in failures.items() if seq > restored.get(day, 0)}


def find_incident(journal: Journal, name: str) -> Incident:
    """By its id, or its number alone."""
    number = re.fullmatch(r"(?:inc-?)?(\d{1,9})", name.strip(), re.IGNORECASE | re.ASCII)
    for incident in all_incidents(journal):
        if number and incident.id == incident_id(int(number[1])):
            return incident
    raise RefusalError(f"There is no incident {quoted(name)}. Open ones are on the list of needs.")
