"""Showing who one is, by unlocking one's key."""

import getpass
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsettle.errors import GridsettleError, RefusalError, SignInError
from gridsettle.ledger.entry import Actor
from gridsettle.ledger.signatures import Signer, current_signer, signing_as
from gridsettle.people.attempts import begin_try, end_try
from gridsettle.people.key_files import cipher_for, key_path, read_key
from gridsettle.workspace.light import LightWorkspace

PASSPHRASE, NEW_PASSPHRASE = "GRIDSETTLE_PASSPHRASE", "GRIDSETTLE_NEW_PASSPHRASE"
WRONG = "The name or the passphrase is wrong."


def sign_in(
    workspace: LightWorkspace,
    name: str,
    passphrase: str,
    key: Path | None = None,
    where: str = "at a command",
    client: str = "command",
) -> Signer:
    """`client` is the address that the try came from. Wrong tries are counted by that, and by name."""
    user, signer = workspace.journal.users().find(name := name.strip()), None
    begin_try(workspace, name, client)
    if user:
        signer = read_key(key or key_path(workspace.root, user), user, passphrase)
    else:
        # So that the time taken does not tell who is a user.
        cipher_for(passphrase, bytes(16))
    end_try(workspace, name, user, client, where, right=signer is not None)
    if signer is None:
        raise SignInError(WRONG)
    return signer


def _ask(variable: str, prompt: str) -> str:
    if not (sys.stdin and sys.stdin.isatty()):
        raise SignInError(f"{prompt} is needed. Set {variable}, or use a terminal to be asked.")
    return getpass.getpass(f"{prompt}: ")


def new_passphrase(name: str) -> str:
    if given := os.environ.get(NEW_PASSPHRASE):
        return given
    first = _ask(NEW_PASSPHRASE, f"A new passphrase for {name}")
    if getpass.getpass("The same again: ") != first:
        raise GridsettleError("The two passphrases differ. Nothing was changed.")
    return first


def named_key(key: Path | None) -> Path | None:
    """The file that `--key` names, or else `GRIDSETTLE_KEY`."""
    given = os.environ.get("GRIDSETTLE_KEY")
    return key or (Path(given) if given else None)


def _sign_in_at_a_command(workspace: LightWorkspace, key: Path | None) -> Signer:
    name = Actor.current().user
    if not workspace.journal.users().find(name):
        raise SignInError(
            f"{name} is not a user of this workspace. Set GRIDSETTLE_USER to your user name, "
            "or ask an admin to add you."
        )
    passphrase = os.environ.get(PASSPHRASE) or _ask(PASSPHRASE, f"The passphrase of {name}")
    return sign_in(workspace, name, passphrase, named_key(key))


@contextmanager
def signed_in(workspace: LightWorkspace, *roles: str, key: Path | None = None) -> Iterator[None]:
    """Act as a user who has any of the roles. A workspace with no users asks nothing."""
    if not (users := workspace.journal.users()):
        if key:
            raise GridsettleError("This workspace has no users, so --key has nothing to sign.")
        yield
        return
    signer = current_signer() or _sign_in_at_a_command(workspace, key)
    if not (user := users.find(signer.name)) or user.key != signer.key:
        raise SignInError(f"{signer.name} is no longer a user with that key.")
    if roles and not set(roles) & set(user.roles):
        raise RefusalError(
            f"That needs the role {' or '.join(roles)}. {user.name} has {', '.join(user.roles)}."
        )
    with signing_as(signer):
        yield
