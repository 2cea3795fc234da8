"""Which pricing runs of a day are administered, in a market that prices it ahead and afterwards."""

from datetime import date

from gridsettle.ledger.incidents import all_incidents, approvals
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import RESTORED, PricingFailure, Proposal

# The run that is made before the day, and the one after it that the day is settled on.
EX_ANTE, EX_POST = "EA", "EP2"


def incident_days(proposal: Proposal) -> list[date]:
    """The trading days that an incident is about. An EA run alone has a day, but settles no period."""
    return sorted(proposal.days_read if isinstance(proposal, PricingFailure) else proposal.periods)


def days_with_administered(journal: Journal, run: str) -> set[date]:
    """The days on which a run is administered. A failure that names no runs counts for both."""
    restored = approvals(journal, RESTORED)
    return {
        day
        for incident in all_incidents(journal)
        if isinstance(failure := incident.proposal, PricingFailure)
        and (run in failure.runs or not failure.runs)
        for day in failure.days_read
        if incident.state == "approved"
        and incident.decision
        and incident.decision.seq > restored.get(day, 0)
    }
