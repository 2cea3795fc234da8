"""`user`: adding and removing users, and changing and endorsing keys. No flow runs, so none sees one."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from gridsettle.errors import GridsettleError, RefusalError
from gridsettle.formatting import quoted
from gridsettle.incidents.control_change import check_controls
from gridsettle.ledger.controls import controls_on_disk
from gridsettle.ledger.details import User, UserChange
from gridsettle.ledger.entry import SERVICE, Actor, Attempt, Draft
from gridsettle.ledger.signatures import Signer, current_signer, signing_as
from gridsettle.ledger.steps import ADD_USER, CHANGE_KEY, ENDORSE_KEY, REMOVE_USER
from gridsettle.ledger.users import ADMIN, KEY_ENDORSERS, PARTICIPANT, ROLES
from gridsettle.people.key_files import key_in, key_path, write_key
from gridsettle.people.sign_in import (
    NEW_PASSPHRASE,
    PASSPHRASE,
    named_key,
    new_passphrase,
    signed_in,
)
from gridsettle.system.files import sha256, write_whole
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import Folder, open_workspace


def _check(name: str, roles: Collection[str], participant: str | None) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][\w.@-]{0,63}", name, re.ASCII) or name.lower() == SERVICE:
        raise GridsettleError(
            f"{quoted(name)} cannot be a user's name. Use up to 64 letters, digits and . _ @ -, "
            f"and not {SERVICE}."
        )
    if not roles or not set(roles) <= set(ROLES):
        raise GridsettleError(f"Give one or more of the roles {', '.join(ROLES)}.")
    if (PARTICIPANT in roles) != bool(participant):
        raise GridsettleError(
            "The role participant goes with --participant NAME, and only it does."
        )
    if participant and set(roles) != {PARTICIPANT}:
        raise GridsettleError("A participant can have no other role: all others see every account.")


def _append(
    workspace: Workspace, step: str, user: User, reason: str, controls: dict[str, str] | None = None
) -> None:
    details = UserChange(user=user, controls=controls) if controls else UserChange(user=user)
    draft = Draft(step=step, reason=reason, details=details, sources=controls or {})
    workspace.journal.append(draft, Attempt(as_of=workspace.calendar.clock()))


def _drop_key(workspace: Workspace, user: User | None) -> None:
    """Delete a user's old key from the workspace. One that is kept elsewhere is left to its owner."""
    if user and not user.key_file:
        with suppress(OSError):
            key_path(workspace.root, user).unlink()


def _remove_if_unused(workspace: Workspace, path: Path, note: Path) -> None:
    """Delete a key file that this workspace noted it was making, if it never reached the journal."""
    if note.exists():
        key, entries = (
            note.read_text("ascii", "replace"),
            workspace.journal.done([ADD_USER, CHANGE_KEY]),
        )
        if key_in(path) == key and all(UserChange.of(entry).user.key != key for entry in entries):
            path.unlink()
        note.unlink()


@contextmanager
def _until_journalled(workspace: Workspace, path: Path, signer: Signer) -> Iterator[None]:
    """Note that a key is being made within, so that one left by a killed command can be cleared away.

    Without the note it could be another workspace's key, and in force there.
    """
    note = workspace.root / f".key-{sha256(os.fsencode(path))[:16]}.making"
    _remove_if_unused(workspace, path, note)
    write_whole(note, signer.key.encode())
    try:
        yield
    finally:
        _remove_if_unused(workspace, path, note)


def _with_new_key(
    workspace: Workspace,
    step: str,
    user: User,
    passphrase: str,
    reason: str,
    controls: dict[str, str] | None = None,
) -> User:
    """Write a new key for a user, and then journal it. The first user signs with that key."""
    signer, before = Signer(user.name), workspace.journal.users().find(user.name)
    user = replace(user, key=signer.key)
    with _until_journalled(workspace, path := key_path(workspace.root, user), signer):
        write_key(path, signer, passphrase)
        with signing_as(current_signer() or signer):
            _append(workspace, step, user, reason, controls)
    _drop_key(workspace, before)
    return user


def _first_controls(workspace: Workspace) -> dict[str, str]:
    """Store the folder's settings, suites and rules, which count as approved with the first user."""
    check_controls(workspace, files := controls_on_disk(workspace.root))
    return {name: workspace.store.put_file(content) for name, content in files.items()}


def add_user(
    folder: Folder,
    name: str,
    roles: Collection[str],
    participant: str | None = None,
    key: Path | None = None,
    passphrase: str | None = None,
    *,
    replacing: bool = False,
) -> tuple[User, list[str]]:
    """Add a user, and give it with warnings. `key` is where to keep its key, if not in the workspace."""
    workspace = open_workspace(folder)
    is_first = not workspace.journal.users()
    if is_first and participant:
        raise GridsettleError("The first user is an admin. Add one before any participant.")
    _check(name, roles, participant)
    roles = [role for role in ROLES if role in roles or (is_first and role == ADMIN)]
    with signed_in(workspace, ADMIN):
        before = workspace.journal.users().find(name)
        if bool(before) != replacing:
            raise RefusalError(
                f"{before.name} is a user already. For a new key or new roles, add --replace."
                if before
                else f"There is no user {name} to replace."
            )
        if is_first and not os.environ.get(NEW_PASSPHRASE):
            passphrase = passphrase or os.environ.get(PASSPHRASE)
        passphrase = passphrase or new_passphrase(name)
        user = User(name, tuple(roles), participant, "", str(key.resolve()) if key else None)
        reason = f"{name} {'has a new key' if before else 'is added'}, as {', '.join(roles)}"
        with workspace.exclusive():
            controls = _first_controls(workspace) if is_first else None
            user = _with_new_key(workspace, ADD_USER, user, passphrase, reason, controls)
    table, column = workspace.market.holders
    is_known = not participant or participant in workspace.tables.read(table)[column]
    doubt = f"No account belongs to {quoted(participant)} yet, so {name} will see none."
    return user, [doubt] * (not is_known) + _key_warnings(workspace, user)


def _key_warnings(workspace: Workspace, user: User) -> list[str]:
    key = workspace.journal.users().replaced_key(user.name)
    if not key or key.endorsed_by or user.participant:
        return []
    if not key.waits:
        return [f"The key of {user.name} is {key}. Every entry that it signs will say so."]
    return [
        f"Until the new key is endorsed, what {user.name} signs also counts as the work of "
        f"{' and '.join(key.set_by)}. {user.name} runs gridsettle user passphrase, and then another "
        f"admin or approver runs gridsettle user endorse {user.name}."
    ]


def endorse_key(folder: Folder, name: str) -> User:
    """Vouch that a key which an admin replaced is now in its own user's hands alone."""
    workspace = open_workspace(folder)
    with signed_in(workspace, *KEY_ENDORSERS), workspace.exclusive():
        user, journal = _find(workspace, name), workspace.journal
        if fault := journal.users().endorsement_fault(Actor.current().user, user):
            raise RefusalError(f"That is not allowed: {fault}.")
        if all(UserChange.of(entry).user != user for entry in journal.done([CHANGE_KEY])):
            raise RefusalError(
                f"An admin chose the passphrase of {user.name}, who must first change it: "
                "gridsettle user passphrase."
            )
        _append(workspace, ENDORSE_KEY, user, f"The key of {user.name} is endorsed")
    return user


def _find(workspace: Workspace, name: str) -> User:
    if user := workspace.journal.users().find(name):
        return user
    raise RefusalError(f"There is no user {quoted(name)}. gridsettle user list has them.")


def remove_user(folder: Folder, name: str) -> User:
    """End a user's access. What they signed stays valid."""
    workspace = open_workspace(folder)
    with signed_in(workspace, ADMIN), workspace.exclusive():
        user = _find(workspace, name)
        _append(workspace, REMOVE_USER, user, f"{user.name} is removed")
        _drop_key(workspace, user)
    return user


def change_passphrase(
    folder: Folder, passphrase: str | None = None, key: Path | None = None
) -> User:
    """Give the acting user a new passphrase and key, so that a copy of the old file is of no use to
    whoever knew its passphrase, such as the admin who chose it. `key` is the present key's file.
    """
    workspace = open_workspace(folder)
    # Someone who is signed in already did not use the variable, which may name another's key.
    present = key if current_signer() else named_key(key)
    with signed_in(workspace, key=key):
        signer = current_signer()
        if not signer or not (user := workspace.journal.users().find(signer.name)):
            raise RefusalError("This workspace has no users. Add the first: gridsettle user add.")
        passphrase, kept_at = passphrase or new_passphrase(user.name), present or user.key_file
        reason = f"{user.name} has a new passphrase and key"
        with workspace.exclusive():
            if not kept_at:
                return _with_new_key(workspace, CHANGE_KEY, user, passphrase, reason)
            return _change_outside(workspace, user, Path(kept_at).resolve(), passphrase, reason)


def _change_outside(
    workspace: Workspace, user: User, path: Path, passphrase: str, reason: str
) -> User:
    """Replace a key kept outside the workspace. The new one waits beside it until it is journalled."""
    signer = Signer(user.name)
    write_key(waiting := path.with_name(f"{path.name}.{signer.key[:8]}.new"), signer, passphrase)
    changed = replace(user, key=signer.key, key_file=str(path))
    _append(workspace, CHANGE_KEY, changed, reason)
    waiting.replace(path)
    _drop_key(workspace, user)
    return changed
