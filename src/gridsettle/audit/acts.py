"""Checking each signature against the key and roles in force at its time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from gridsettle.errors import GridsettleError
from gridsettle.ledger.authority import fault_in, is_a_persons_act
from gridsettle.ledger.controls import controls_in, is_control
from gridsettle.ledger.details import UserChange
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.steps import ADD_USER, APPROVE, ENDORSE, OPEN_INCIDENT
from gridsettle.ledger.users import Users
from gridsettle.rulebook.user_rules import rule_texts
from gridsettle.system.files import sha256


@dataclass(frozen=True)
class Act:
    """Something that a person could have done, and whether anyone is known to have."""

    entry: int
    step: str
    subject: str
    user: str
    signed: bool
    by_whom: str


def _subject(entry: Entry) -> str:
    user = entry.details.user.name if isinstance(entry.details, UserChange) else None
    return str(entry.incident or entry.file or user or entry.trading_date or "")


def _key_fault(entry: Entry, users: Users) -> str | None:
    key = users.replaced_key(entry.actor.user)
    if not entry.signature or entry.actor.replaced_key == key:
        return None
    return f"it does not say truly who set the key of {entry.actor.user}, which was {key or 'their own'}"


def audit_acts(chain: Sequence[Entry]) -> tuple[list[Act], list[str]]:
    """The acts that stand, and each entry that had no right to be made."""
    users, earlier, acts, problems = Users(), list[Entry](), [], []
    # Going back to an earlier release is no way round a later one's rule.
    for entry, edition in zip(chain, accumulate((e.edition for e in chain), max), strict=True):
        key_fault = _key_fault(entry, users) if edition.names_key_setters else None
        if fault := fault_in(entry, users, earlier) or key_fault:
            what = f"{entry.step} {_subject(entry)}".strip()
            problems.append(f"Entry {entry.seq}, {what}, is not authorised: {fault}.")
            continue
        if entry.outcome == "done" and is_a_persons_act(entry):
            who = (entry.actor.user, bool(entry.signature), entry.by_whom)
            acts.append(Act(entry.seq, entry.step, _subject(entry), *who))
        if entry.outcome == "done" and entry.step in (OPEN_INCIDENT, ENDORSE):
            earlier.append(entry)
        users = users.after(entry)
    return acts, problems


def unapproved_controls(chain: Sequence[Entry], stored: Callable[[str], bytes]) -> list[str]:
    """Steps that were done under settings, suites or rules that no one had ever approved.

    An earlier one will do, because a repricing keeps the rules of the run before.
    """
    allowed, has_users, problems = set[str](), False, []
    for entry in chain:
        used = {n: digest for n, digest in (entry.settings | entry.rules).items() if is_control(n)}
        if not has_users:
            allowed |= {*used.values()}
        problems += [
            f"Entry {entry.seq}, {entry.step}, used a version of {name} that was not approved."
            for name, digest in used.items()
            if digest not in allowed
        ]
        if entry.step in (ADD_USER, APPROVE) and (files := controls_in(entry)):
            has_users = True
            try:
                texts = rule_texts({name: stored(digest) for name, digest in files.items()})
            except GridsettleError:
                # An archive of one day does not hold them, and in a workspace the loss is reported.
                return problems
            allowed |= {*files.values(), *(sha256(text.encode()) for text in texts.values())}
    return problems
