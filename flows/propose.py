"""The tasks that open an incident, in order. Every kind of incident takes them."""

from collections.abc import Callable, Collection
from datetime import date

from gridsettle.flows.cycle_run import CycleRun
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.steps import OPEN_INCIDENT
from gridsettle.tasks.incident_tasks import draft_proposal, open_incident


def propose(run: CycleRun, days: Collection[date], work_out: Callable[[], Draft]) -> None:
    """Work out a change, put it on the record for a second user, and write its report."""
    with run.step(OPEN_INCIDENT, days=days) as step:
        proposal = draft_proposal(step, work_out)
        open_incident(step, proposal)
    run.write_notices()
