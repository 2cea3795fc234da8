"""Incidents for a day whose prices fail, or a grid that collapses."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Literal

from gridsettle.flows.cycle_run import cycle_flow, cycle_run, named_user
from gridsettle.flows.propose import propose
from gridsettle.incidents.administration import declare_failure, restore
from gridsettle.ledger.outcome import Outcome
from gridsettle.settings import PricingRun


@cycle_flow("msp-failure", "pricing failure")
def msp_failure(
    workspace: Path,
    day: date,
    reason: str,
    requested_by: str,
    previous_day: date | None = None,
    option: Literal[1, 2, 3] = 2,
    as_of: str | None = None,
    run: PricingRun | None = None,
) -> list[Outcome]:
    """Propose administered prices and schedules for a day that has no valid ones.

    Args:
        workspace: The workspace's folder.
        day: The trading day.
        reason: What failed, and why this previous day was chosen. Participants are told.
        requested_by: Your user name. That user cannot approve the incident.
        previous_day: The day to copy. Option 3 needs none.
        option: 1 copies it all; 2 sets interconnectors to zero; 3 is the merit order of offers.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        run: In the SEM, the runs to make. By default, those that are lacking and can be due.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as cycle:
        cycle.workspace.timetable.require_act("msp-failure")
        choices = (day, previous_day, option, reason, run, cycle.as_of)
        propose(cycle, [day], lambda: declare_failure(cycle.workspace, *choices))
    return cycle.outcomes


@cycle_flow("restored", "restore prices")
def restored(
    workspace: Path, day: date, reason: str, requested_by: str, as_of: str | None = None
) -> list[Outcome]:
    """Propose to reprice a day on its real prices, and to settle the difference.

    Args:
        workspace: The workspace's folder.
        day: The trading day.
        reason: Why, for the record and the notice.
        requested_by: Your user name. That user cannot approve the incident.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        run.workspace.timetable.require_act("restored")
        propose(run, [day], lambda: restore(run.workspace, day, reason))
    return run.outcomes


@cycle_flow("collapse", "system collapse")
def collapse(
    workspace: Path,
    start: str,
    end: str,
    reason: str,
    requested_by: str,
    price: Decimal | None = None,
    as_of: str | None = None,
    system_operator: str | None = None,
) -> list[Outcome]:
    """Propose to settle a system collapse on metered quantities.

    Args:
        workspace: The workspace's folder.
        start: When black start began, in local time, such as 2010-10-30T04:10.
        end: When it ended. A time in the hour that is repeated needs its offset.
        reason: Why, for the record and the notice.
        requested_by: Your user name. That user cannot approve the incident.
        price: For periods in which no unit that generated has an offer.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        system_operator: The one that began and ended black start, such as EirGrid or SONI.
    """
    with cycle_run(workspace, as_of, named_user(requested_by, "requested_by")) as run:
        facts = (start, end, reason, price, system_operator)
        propose(run, [], lambda: run.workspace.procedures.collapse(*facts))
    return run.outcomes
