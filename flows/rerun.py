"""An incident is opened on provisional prices."""

from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow

from gridsettle.calendar import parse_periods
from gridsettle.cycle.outcome import Outcome
from gridsettle.flows.ordering import taking_turn
from gridsettle.nems.revision import rerun as revision


@flow(name="rerun", persist_result=False)
def rerun(
    workspace: Path,
    days: list[date],
    reason: str,
    requested_by: str,
    periods: str | None = None,
    alternate_buses: dict[str, str] | None = None,
    corrections: list[Path] | None = None,
    as_of: str | None = None,
) -> list[Outcome]:
    """Prove that the stored inputs reproduce the prices, apply a change, and write the report.

    Nothing is published until a second user approves the incident.

    Args:
        workspace: The workspace's folder.
        days: The trading days that the incident covers.
        reason: What went wrong, for the record and the notices.
        requested_by: Your user name. That user cannot approve the incident.
        periods: Such as 23-48, on each of the days. By default, those provisional or corrected.
        alternate_buses: A live bus for each unit. By default, an islanded unit gets the best.
        corrections: Files of corrected loads, offers, outages, network data or imported prices.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    propose = partial(
        revision.rerun,
        days=sorted(set(days)),
        reason=reason,
        periods=parse_periods(periods),
        alternates=alternate_buses,
        files=corrections or (),
    )
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.propose(requested_by, propose))


@flow(name="confirm", persist_result=False)
def confirm(
    workspace: Path,
    days: list[date],
    reason: str,
    requested_by: str,
    periods: str | None = None,
    as_of: str | None = None,
) -> list[Outcome]:
    """Open an incident that keeps provisional prices as they are.

    Args:
        workspace: The workspace's folder.
        days: The trading days that the incident covers.
        reason: Why the prices are right, for the record and the notices.
        requested_by: Your user name. That user cannot approve the incident.
        periods: Such as 23-48, on each of the days. By default, all that are provisional.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    propose = partial(
        revision.confirm, days=sorted(set(days)), reason=reason, periods=parse_periods(periods)
    )
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.propose(requested_by, propose))
