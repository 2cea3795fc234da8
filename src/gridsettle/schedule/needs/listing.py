"""The one list of what needs a person. `status`, Today and alerts all show it.

It is worked out from the journal and the calendar alone, so an item goes when its cause goes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, money, quoted
from gridsettle.ledger.details import ItemSetAside, SetAside
from gridsettle.ledger.disputes import Dispute, all_disputes
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import Incident, all_incidents
from gridsettle.ledger.steps import SET_ASIDE
from gridsettle.schedule.day_status import DayStatus, days_status
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.late_changes import LateChange, late_changes
from gridsettle.schedule.need import Need
from gridsettle.schedule.needs import decisions, held_days, left_out, metering, payments, unsettled
from gridsettle.schedule.needs.refused_files import RefusedFile, refused_files, refused_need


@dataclass(frozen=True)
class Standing:
    """The list of `needs`, with the earliest deadline first, and what it was worked out from.

    What is `set_aside` still has its cause, but a person or a setting has said that it needs no one.
    """

    needs: list[Need]
    set_aside: list[Need]
    days: list[DayStatus]
    incidents: list[Incident]
    late_changes: list[LateChange]
    disputes: list[Dispute]
    refused: list[RefusedFile]
    unapproved: list[str]


def _reasons_set_aside(workspace: Scheduled, needs: Sequence[Need]) -> dict[str, str]:
    """Why each item that is off the list is so, by its key."""
    facts, found = {(need.key, need.basis) for need in needs if need.basis is not None}, {}
    for entry in workspace.journal.remembered([SET_ASIDE]) if facts else ():
        when = day_name(entry.recorded_at.astimezone(workspace.calendar.zone))
        for item in (i for i in SetAside.of(entry).items if (i.key, i.basis) in facts):
            found[item.key] = f"Set aside by {entry.actor.user} on {when}: {entry.reason}"
    threshold = workspace.settings.resettle_above
    for need in unsettled.too_small([need for need in needs if need.key not in found], threshold):
        found[need.key] = f"It is within resettle_above ({money(threshold or Decimal())})."
    return found


def standing(workspace: Scheduled, as_of: datetime) -> Standing:
    journal = workspace.journal
    late, unapproved = late_changes(journal), workspace.unapproved()
    days, refused = days_status(workspace, as_of, late), refused_files(workspace)
    incidents = [incident for incident in all_incidents(journal) if incident.state == "open"]
    disputes = all_disputes(journal)
    deadlines = {day.trading_date: day.deadline for day in days if day.deadline}
    found = [
        *held_days.day_needs(workspace, days, incidents, as_of),
        *metering.estimated_needs(workspace, incidents, as_of),
        *decisions.incident_needs(journal, incidents, workspace.calendar, deadlines),
        *decisions.dispute_needs(disputes, workspace.calendar, deadlines),
        *unsettled.late_change_needs(journal, late, incidents),
        *left_out.left_out_needs(journal),
        *unsettled.price_needs(workspace, incidents),
        *unsettled.collapse_needs(workspace, days, incidents),
        *payments.payment_needs(workspace),
        *decisions.lapsed_needs(journal),
        *map(refused_need, refused),
        *held_days.stray_needs(workspace, as_of),
        *decisions.control_needs(workspace.root, unapproved, incidents),
    ]
    found.sort(key=lambda need: (need.deadline is None, need.deadline or as_of))
    off = _reasons_set_aside(workspace, found)
    needs = [need for need in found if need.key not in off]
    aside = [
        replace(need, cause=[off[need.key], *need.cause], basis=None)
        for need in found
        if need.key in off
    ]
    refused = [file for file in refused if refused_need(file).key not in off]
    return Standing(needs, aside, days, incidents, late, disputes, refused, unapproved)


def _to_set_aside(found: Standing, key: str) -> ItemSetAside:
    if any(need.key == key for need in found.set_aside):
        raise RefusalError(f"{key} is already set aside.")
    if not (need := next((need for need in found.needs if need.key == key), None)):
        keys = ", ".join(first_few([need.key for need in found.needs if need.basis is not None], 8))
        others = f" These can be set aside: {keys}" if keys else ""
        raise RefusalError(f"There is no item {quoted(key)} on the list of needs.{others}")
    if need.basis is None:
        raise RefusalError(
            f"{key} cannot be set aside, since a statement or a person is waiting on it."
        ).with_remedies(*need.acts)
    return ItemSetAside(
        key=key,
        title=need.title,
        days=list(need.days),
        cause=list(need.cause),
        money=need.money,
        basis=need.basis,
    )


def setting_aside(workspace: Scheduled, as_of: datetime, keys: Sequence[str], reason: str) -> Draft:
    """The entry that takes some items off the list, for as long as their facts stay as they are."""
    if not keys:
        raise RefusalError("Name at least one item, by its key.")
    found = standing(workspace, as_of)
    items = [_to_set_aside(found, key) for key in dict.fromkeys(keys)]
    return Draft(step=SET_ASIDE, reason=reason, details=SetAside(items=items))
