"""A second user decides an incident."""

from dataclasses import replace
from pathlib import Path

from prefect import flow

from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.incidents import find_incident
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import (
    APPROVE,
    REJECT,
    REPRICED,
)
from gridsettle.flows.ordering import Turn, taking_turn
from gridsettle.tasks.incidents import approve_incident, reject_incident


def _follow_up(turn: Turn, decision: list[Outcome]) -> list[Outcome]:
    """Take the step that the incident was holding up, if nothing else does, and issue the notices."""
    if decision[0].stopped or not decision[0].incident:
        return decision
    incident = find_incident(turn.workspace, decision[0].incident)
    turn = turn.only(incident.periods)
    run = incident.opened.details.get("run", REPRICED)
    after = turn.take(*cycle_of(turn.workspace).after_approval, run)
    # The decision stands even if a day is still held. It is for the daily run to fail on that.
    return [*decision, *(replace(o, overdue=False) for o in after), *turn.write_notices()]


@flow(name="approve", persist_result=False)
def approve(workspace: Path, incident: str, as_of: str | None = None) -> list[Outcome]:
    """Publish exactly what an incident's report showed.

    Args:
        workspace: The workspace's folder.
        incident: Its id, such as INC-1.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(_follow_up(turn, turn.once(APPROVE, approve_incident, incident)))


@flow(name="reject", persist_result=False)
def reject(workspace: Path, incident: str, reason: str, as_of: str | None = None) -> list[Outcome]:
    """Close an incident. It stays on the record, and changes nothing.

    Args:
        workspace: The workspace's folder.
        incident: Its id, such as INC-1.
        reason: Why, for the record.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        return turn.conclude(turn.once(REJECT, reject_incident, incident, reason))
