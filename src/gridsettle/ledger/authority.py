"""Who may do what. The journal holds each new entry to this, and `verify` every old one."""

from collections.abc import Sequence

from gridsettle.errors import RefusalError
from gridsettle.ledger.details import Decision, DisputedLine
from gridsettle.ledger.entry import SERVICE, Actor, Entry
from gridsettle.ledger.hands import hands_in, hands_left, still_needed
from gridsettle.ledger.proposals import ControlChange, Proposal
from gridsettle.ledger.signatures import current_signer
from gridsettle.ledger.steps import (
    ADD_TOKEN,
    ANSWER,
    APPROVE,
    CLOSE,
    DISPUTE,
    ENDORSE,
    INGEST,
    OPEN_INCIDENT,
    PROVISIONALISE,
    REJECT,
    REVOKE_TOKEN,
    SET_ASIDE,
    USER_STEPS,
    WITHDRAW,
)
from gridsettle.ledger.users import APPROVER, OPERATOR, Users

DECISIONS = (ENDORSE, APPROVE, REJECT)
# The service may do these too, unsigned.
OPERATORS_ACTS = (INGEST, WITHDRAW, PROVISIONALISE, OPEN_INCIDENT)
_ALWAYS_SIGNED = (DISPUTE, ANSWER, SET_ASIDE, CLOSE, ADD_TOKEN, REVOKE_TOKEN)


def is_a_persons_act(entry: Entry) -> bool:
    """A request with no author is the service's own, whoever set the run going."""
    acts = (*OPERATORS_ACTS, *DECISIONS, *USER_STEPS, *_ALWAYS_SIGNED)
    return entry.step in acts and (
        not isinstance(entry.details, Proposal) or entry.details.has_author
    )


def endorsers_of(opened: Entry, earlier: Sequence[Entry], users: Users) -> list[Actor]:
    """Those who have approved an incident so far, in order. With users, they must be approvers still."""
    return [
        act.actor
        for act in earlier
        if act.step == ENDORSE and Decision.of(act).opened == opened.seq
        if not users or (act.signature and users.has_role(act.actor.user, APPROVER))
    ]


def _decision_fault(entry: Entry, users: Users, earlier: Sequence[Entry]) -> str | None:
    by, details = entry.actor.user, Decision.of(entry)
    opened = next((act for act in earlier if act.seq == details.opened), None)
    if opened is None or opened.step != OPEN_INCIDENT or opened.hash != details.opened_hash:
        return "the incident on the record is not the one that was signed"
    name = opened.incident
    if name != details.incident:
        return f"it names another incident than {name}"
    if entry.step == REJECT and opened.signature and opened.actor.user == by:
        return None
    if not users.has_role(by, APPROVER):
        return f"{by} is not an approver"
    if entry.step == REJECT:
        return None
    approvers = [*endorsers_of(opened, earlier, users), entry.actor]
    if entry.step == APPROVE and (left := hands_left(hands_in(opened, has_users=True), approvers)):
        return f"{by} cannot approve their own work. {still_needed(left)}".removesuffix(".")
    controls = opened.sources if isinstance(opened.details, ControlChange) else None
    if set(entry.outputs) - set(opened.proposed) or details.controls not in (None, controls):
        return "it puts in force what was not proposed"
    return None


def fault_in(entry: Entry, users: Users, earlier: Sequence[Entry]) -> str | None:
    """Why an entry had no right to be made. `earlier` are the sound openings and endorsements."""
    done = entry.outcome == "done"
    if done and entry.step in USER_STEPS:
        return users.change_fault(entry)
    if not users and not entry.signature:
        return None
    if not entry.signature and not (done and entry.step in (*DECISIONS, *_ALWAYS_SIGNED)):
        sound = entry.actor.user == SERVICE and entry.actor.is_service
        return None if sound else f"it is in the name of {entry.actor.user}, who did not sign it"
    if fault := users.signature_fault(entry):
        return fault
    if done and entry.step in DECISIONS:
        return _decision_fault(entry, users, earlier)
    if entry.step in (ADD_TOKEN, REVOKE_TOKEN):
        return None
    if entry.step == DISPUTE:
        user, whose = users.find(entry.actor.user), DisputedLine.of(entry).participant
        return None if user and whose and user.participant == whose else "the account is another's"
    if done and not users.has_role(entry.actor.user, OPERATOR):
        return f"{entry.actor.user} is not an operator"
    return None


def attested(entry: Entry, users: Users, earlier: Sequence[Entry]) -> Entry:
    """A new entry, signed if it is the act of a user who has signed in, and else the service's."""
    signer, actor = current_signer(), entry.actor
    if not users and entry.step not in USER_STEPS:
        return entry
    # Prices that are flagged on the way from an approval are held by the service, not the approver.
    in_passing = entry.step == PROVISIONALISE and not users.has_role(actor.user, OPERATOR)
    if signer and is_a_persons_act(entry) and not in_passing:
        key = users.replaced_key(signer.name)
        named = actor.model_copy(update={"user": signer.name, "replaced_key": key})
        entry = signer.sign(entry.model_copy(update={"actor": named}))
    else:
        given = actor.user if is_a_persons_act(entry) and actor.user != SERVICE else ""
        unnamed = actor.model_copy(update={"user": SERVICE, "asserted": given})
        entry = entry.model_copy(update={"actor": unnamed})
    if fault := fault_in(entry, users, earlier):
        raise RefusalError(f"That is not allowed: {fault}.")
    return entry
