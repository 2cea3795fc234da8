"""Regulation samples and schedules become proposed factors."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal

from prefect import flow

from gridsettle.cycle.outcome import Outcome
from gridsettle.flows.ordering import taking_turn
from gridsettle.nems.assessment import assess


@flow(name="assess-regulation", persist_result=False)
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
    propose = partial(assess, days=days or [], option=option, effective=effective, reason=reason)
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.propose(requested_by, propose))
