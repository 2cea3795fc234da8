"""Regulation samples and schedules become proposed factors."""

from datetime import date
from pathlib import Path
from typing import Literal

from gridsettle.flows.cycle_run import cycle_flow, cycle_run, named_user
from gridsettle.flows.propose import propose
from gridsettle.ledger.outcome import Outcome
from gridsettle.markets.nems.assessment import assess


@cycle_flow("assess-regulation", "assess regulation")
def assess_regulation(
    workspace: Path,
    reason: str,
    requested_by: str,
    days: list[date] | None = None,
    option: Literal["A", "B"] | None = None,
    effective: date | None = None,
    as_of: str | None = None,
) -> list[Outcome]:
    """Score each facility over its scheduled periods, and propose its factor and grade.

    Args:
        workspace: The workspace's folder.
        reason: Why, for the record and the notice.
        requested_by: Your user name. That user cannot approve the incident.
        days: The days to assess. By default, the window that market.toml sets.
        option: A is correlation alone. B weighs in precision, and perhaps delay.
        effective: The first day of the new factors. By default, the first that is not settled.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        propose(
            run, days or [], lambda: assess(run.workspace, days or [], option, effective, reason)
        )
    return run.outcomes
