"""The whole cycle."""

from pathlib import Path

from gridsettle.flows.check_inputs import check_inputs
from gridsettle.flows.cycle_run import cycle_flow, cycle_run
from gridsettle.flows.ingest import ingest
from gridsettle.flows.missing_metering import review_metering
from gridsettle.flows.old_statements import clear_old_statements
from gridsettle.flows.own_steps import own_steps
from gridsettle.flows.payments import payments_cycle
from gridsettle.flows.review_late_changes import review_late_changes
from gridsettle.flows.take_in import hand_over
from gridsettle.formatting import time_name
from gridsettle.incidents.late_prices import prices_to_review
from gridsettle.intake import inbox
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import (
    CHECK_INPUTS,
)
from gridsettle.server.cluster import on_dask
from gridsettle.settlement.review import to_review


@cycle_flow("daily", "daily run")
def daily(workspace: Path, as_of: str | None = None, dask: str | None = None) -> list[Outcome]:
    """Take in the inbox, then do all that is due.

    What is due comes from the journal and the calendar, so a missed day, a crash and a late file
    all have the same remedy: run this again.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        dask: Spread the days over a Dask cluster: "local", or a scheduler's address.
    """
    with cycle_run(workspace, as_of) as run, on_dask(dask):
        run.labels.subject = f"as of {time_name(run.as_of)}"
        run.workspace.check_rules()
        run.lapse_incidents()
        paths, still_arriving = inbox.waiting(run.workspace)
        run.outcomes += still_arriving
        if paths:
            hand_over(run, ingest, paths, None)
        own_steps(run.workspace).cycle(run)
        if run.due(CHECK_INPUTS):
            run.subflow(check_inputs)
        if to_review(run.workspace, run.as_of) or prices_to_review(run.workspace, run.as_of):
            run.subflow(review_late_changes)
        review_metering(run)
        payments_cycle(run)
        run.write_notices()
        clear_old_statements(run)
    return run.outcomes
