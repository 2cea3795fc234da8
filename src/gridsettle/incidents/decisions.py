"""Opening an incident, and deciding it. Every kind of incident goes this one way."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

import polars as pl

from gridsettle.acts import act
from gridsettle.edition import Edition
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_runs, time_name
from gridsettle.incidents.senders import sent_files
from gridsettle.ledger.controls import controls_entry
from gridsettle.ledger.details import Decision, FileTaken, Retraction
from gridsettle.ledger.entry import Actor, Draft, Entry
from gridsettle.ledger.hands import still_needed
from gridsettle.ledger.incidents import (
    Incident,
    all_incidents,
    approvals,
    find_incident,
    incident_id,
)
from gridsettle.ledger.proposals import (
    CONTROLS,
    ESTIMATION,
    RERUN,
    RESETTLE,
    RETRACTION,
    Authorisation,
    ControlChange,
    Estimation,
    Proposal,
    Restoration,
)
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.signatures import current_signer
from gridsettle.ledger.steps import APPROVE, ENDORSE, INGEST, LAPSE, NOTICES, OPEN_INCIDENT, REJECT
from gridsettle.ledger.store import content_digest
from gridsettle.ledger.users import APPROVER, Users
from gridsettle.settlement.postings import unposted
from gridsettle.system.files import sha256
from gridsettle.validation.table import Table
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def require_reason(reason: str) -> str:
    if not reason.strip():
        raise RefusalError("The reason is blank. Say why, for the record.")
    return reason.strip()


def _as_it_bears(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """A column that earlier releases lacked is no change while it is blank."""
    blank = (
        column.name
        for column in table.columns
        if column.added_later and not rows[column.name].count()
    )
    return rows.drop("valid_from", "valid_to", *blank)


def _fingerprints(
    workspace: Workspace, names: Collection[str], days: Collection[date], edition: Edition
) -> dict[str, str]:
    """A hash of each table as it bears on the days. A standing row of other days has no part in it."""
    tables, found = workspace.tables, {}
    for name in names:
        if (table := tables.definitions[name]).group == "standing":
            rows = tables.read(name)
            by_day = (in_force(table, rows, day, edition) for day in sorted(days))
            digests = [content_digest(_as_it_bears(table, rows)) for rows in by_day]
        else:
            digests = [version.digest for version in tables.current([name], days)]
        found[name] = sha256(" ".join(digests).encode())
    return found


def opening(
    workspace: Workspace,
    proposal: Proposal,
    reason: str,
    watched: Collection[str],
    *,
    brings: Iterable[Entry],
    **fields: Any,
) -> Draft:
    """The entry that opens an incident. It cannot be approved once a `watched` table has changed.

    `brings` are the entries of the files that it would bring into effect, whose senders have a hand.
    """
    name = incident_id(len(all_incidents(workspace.journal)) + 1)
    hashes = _fingerprints(workspace, watched, proposal.days_read, Edition.CURRENT)
    return Draft(
        step=OPEN_INCIDENT,
        reason=require_reason(reason),
        once=f"{OPEN_INCIDENT}:{name}",
        settings=workspace.stored_settings(),
        details=proposal.model_copy(
            update={"incident": name, "watched": hashes, "brings": sent_files(brings)}
        ),
        **fields,
    )


def _laid_since(workspace: Workspace, retraction: Entry) -> set[str]:
    """A retraction lays whole stacks again, which would bury any file that has come since.

    That includes one whose rows were not all stored, because the withdrawn file already had them.
    """
    places = {(layer.name, layer.trading_date) for layer in retraction.proposed}
    names, journal = {name for name, _ in places}, workspace.journal
    later = (layer for layer in journal.versions(names) if (layer.seq or 0) > retraction.seq)
    files = (FileTaken.of(entry) for entry in journal.done([INGEST], after=retraction.seq))
    return {layer.name for layer in later if (layer.name, layer.trading_date) in places} | (
        names & {file.table for file in files if file.changed_rows < file.rows}
    )


def changed_since(workspace: Workspace, incident: Incident) -> list[str]:
    """The tables that an incident rests on, and that are no longer as they were."""
    proposal, then = incident.proposal, incident.proposal.watched
    now = _fingerprints(workspace, then, proposal.days_read, incident.opened.edition)
    changed = {name for name in then if then[name] != now[name]}
    if isinstance(proposal, Restoration) and (since := proposal.received):
        aside = (
            layer
            for entry in workspace.journal.done([INGEST], after=since)
            for layer in entry.proposed
        )
        changed |= {layer.name for layer in aside if layer.trading_date in incident.periods}
    if isinstance(proposal, Estimation):
        sources = workspace.journal.versions(
            workspace.timetable.metering_tables, proposal.source_days
        )
        later = (layer for layer in sources if (layer.seq or 0) > incident.opened.seq)
        changed |= {
            f"the source days' {v.name}" for v in later if v.trading_date not in proposal.periods
        }
    if incident.kind == RETRACTION:
        changed |= _laid_since(workspace, incident.opened)
    if isinstance(proposal, ControlChange):
        present = controls_entry(workspace.journal)
        if not present or present.seq != proposal.replaces:
            changed.add("the approved settings, suites and rules")
    return sorted(changed)


def _overtaken(workspace: Workspace, incident: Incident) -> bool:
    """Whether the step that waited for authorisation has gone ahead, as after a change of setting."""
    if not isinstance(request := incident.proposal, Authorisation):
        return False
    journal, day = workspace.journal, min(request.periods)
    done = journal.latest(day, [request.run])
    return (
        max(done.seq if done else 0, approvals(journal, RESETTLE).get(day, 0)) > incident.opened.seq
    )


def _carries_other_adjustments(workspace: Workspace, incident: Incident) -> bool:
    """Whether a day's first run, which waits for authorisation, would now post other adjustments."""
    request = incident.proposal
    if not isinstance(request, Authorisation) or request.run != workspace.timetable.runs[0]:
        return False
    waiting = unposted(workspace)
    return len(waiting) != request.posted or any(e.seq > incident.opened.seq for e in waiting)


def why_outdated(workspace: Workspace, incident: Incident) -> str | None:
    """Why an incident's report no longer shows what its approval would do."""
    if changed := changed_since(workspace, incident):
        days = day_runs(incident.periods)
        what = ", ".join(changed) + f" for {days}" * bool(days)
        return f"The inputs have changed since {incident.id} was opened: {what}."
    gone = retracted(workspace.journal)
    for file in incident.proposal.brings:
        if gone.get(file.entry, 0) > incident.opened.seq:
            return f"The inputs have changed since {incident.id} was opened: {file.name} was withdrawn."
    if _overtaken(workspace, incident):
        return f"The day that waited for {incident.id} has gone on without it."
    if _carries_other_adjustments(workspace, incident):
        return (
            f"The adjustments that its run would carry have changed since {incident.id} was opened."
        )
    return None


def outdated(workspace: Workspace) -> list[tuple[Incident, str]]:
    """The open incidents that can no longer be approved, each with the cause."""
    undecided = (each for each in all_incidents(workspace.journal) if each.state == "open")
    return [(each, cause) for each in undecided if (cause := why_outdated(workspace, each))]


def lapse(incident: Incident, cause: str) -> Draft:
    """Close an incident that can no longer be approved. It is no one's decision."""
    details = Decision(incident=incident.id, opened=incident.opened.seq)
    return Draft(step=LAPSE, reason=cause, once=f"{LAPSE}:{incident.id}", details=details)


def already_open(workspace: Workspace, draft: Draft) -> Incident | None:
    """The open incident that proposes all that a new one would.

    Where participants are told the reason for new prices, another reason makes another incident.
    Reruns may always be rivals: the approval of one makes the others lapse.
    """
    new = Proposal.of(draft)
    if draft.corrects or new.kind == RERUN or not new.has_author:
        return None
    for incident in all_incidents(workspace.journal):
        if (incident.state, incident.kind) != ("open", new.kind):
            continue
        old, opened = incident.proposal, incident.opened
        if isinstance(old, Retraction):
            is_same = set(Retraction.of(draft).withdrawn) <= set(old.withdrawn)
        elif new.kind in (RESETTLE, ESTIMATION):
            is_same = set(draft.proposed) <= set(opened.proposed)
        else:
            is_same = all(
                getattr(draft, name) == getattr(opened, name)
                for name in ("reason", "proposed", "sources")
            ) and (new.periods, new.story) == (old.periods, old.story)
        if is_same and not why_outdated(workspace, incident):
            return incident
    return None


def _undecided(workspace: Workspace, name: str) -> Incident:
    incident = find_incident(workspace.journal, name)
    if decision := incident.decision:
        raise RefusalError(
            f"{incident.id} was already {incident.state}, by {decision.actor.user} on "
            f"{time_name(decision.recorded_at)} UTC."
        )
    if incident.superseded:
        raise RefusalError(f"The inputs have changed, and a later incident replaces {incident.id}.")
    return incident


def _report_hash(workspace: Workspace, incident: Incident) -> str | None:
    written = workspace.journal.done([NOTICES], after=incident.opened.seq)
    return next(
        filter(None, (entry.statements.get(incident.report) for entry in written[::-1])), None
    )


def _decision(workspace: Workspace, incident: Incident, step: str, **fields: Any) -> Draft:
    decision = Decision(incident=incident.id, opened=incident.opened.seq)
    if current_signer():
        read = {
            "opened_hash": incident.opened.hash,
            "report_hash": _report_hash(workspace, incident),
        }
        decision = decision.model_copy(update=read)
    if step == APPROVE and incident.kind == CONTROLS:
        fields["sources"] = incident.opened.sources
        decision = decision.model_copy(update={"controls": incident.opened.sources})
    return Draft(
        step=step,
        once=None if step == ENDORSE else f"decide:{incident.id}",
        settings=workspace.stored_settings(),
        details=decision,
        **fields,
    )


def _require_signer(workspace: Workspace, command: str) -> None:
    if workspace.approved and not current_signer():
        raise RefusalError(
            f"This workspace has users, so a decision must be signed. Use gridsettle {command}."
        )


def _require_true_report(workspace: Workspace, incident: Incident) -> None:
    """What an approver signs includes the report, which is what they have read."""
    path = workspace.root / incident.report
    if not (written := _report_hash(workspace, incident)):
        raise RefusalError(
            f"{incident.id} has no report yet. The next run writes it. Read it first."
        ).with_remedies(act("run"))
    if path.is_file() and sha256(path.read_bytes()) != written:
        raise RefusalError(
            f"{incident.report} has been altered. Delete it, have a run write it again, "
            "and read it before you approve."
        ).with_remedies(act("run"))


def _as_approver(name: str, users: Users) -> Actor:
    return Actor(user=name, login="", host="", replaced_key=users.replaced_key(name))


def why_not(incident: Incident, name: str, users: Users) -> str | None:
    """Why a user's approval is refused. It must decide the incident, or bring that nearer.

    The author goes last, and only to approve what someone else has brought to it.
    """
    approver, endorsers = _as_approver(name, users), incident.endorsers(users)
    before, after = incident.hands_left(users), incident.hands_left(users, approver)
    author = incident.opened.actor.asserted or incident.requested_by
    if name.casefold() == author.casefold() and not endorsers:
        return (
            f"{author} opened {incident.id}, and cannot approve their own incident. "
            "A second user must."
        )
    # To clear the hand of someone who is no approver saves nothing: the next approval would too.
    if not after or any(
        not users or not hand.people or any(users.has_role(one, APPROVER) for one in hand.people)
        for hand in set(before) - set(after)
    ):
        return None
    if any(name.casefold() == endorser.user.casefold() for endorser in endorsers):
        return f"{name} has approved {incident.id} already. Another approver must."
    if len(approver.people) > 1:
        return (
            f"The key of {name} was {approver.replaced_key}. {still_needed(before)} "
            f"A second person can endorse the key: gridsettle user endorse {name}."
        )
    return f"{name} sent the files that {incident.id} is about. {still_needed(after)}"


def approvable(workspace: Workspace, name: str) -> Incident:
    """The incident, if the acting user may approve it and its report still holds."""
    incident = _undecided(workspace, name)
    _require_signer(workspace, f"approve {incident.id}")
    if refusal := why_not(incident, Actor.current().user, workspace.journal.users()):
        raise RefusalError(refusal)
    if workspace.approved:
        _require_true_report(workspace, incident)
    if cause := incident.lapse.reason if incident.lapse else why_outdated(workspace, incident):
        raise RefusalError(
            f"{cause} It can no longer be approved. If it is still wanted, open another."
        )
    return incident


def approval(workspace: Workspace, incident: Incident) -> Draft:
    """Publish exactly what the incident proposed, for all its days in one transaction.

    An approval that leaves a hand in need of another is only an endorsement.
    """
    users = workspace.journal.users()
    approver = _as_approver(Actor.current().user, users)
    if left := incident.hands_left(users, approver):
        return _decision(workspace, incident, ENDORSE, reason=still_needed(left))
    key = approver.replaced_key
    warnings = [f"The key of {approver.user} was {key}."] if key and not key.endorsed_by else []
    outputs = incident.opened.proposed
    return _decision(workspace, incident, APPROVE, outputs=outputs, warnings=warnings)


def reject(workspace: Workspace, name: str, reason: str) -> Draft:
    """Close an incident, and change nothing. Whoever opened it may withdraw it, lapsed or not."""
    _require_signer(workspace, "reject")
    return _decision(workspace, _undecided(workspace, name), REJECT, reason=require_reason(reason))
