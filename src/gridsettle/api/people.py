"""The `user` commands as functions, and signing in from a program."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import polars as pl

from gridsettle.ledger.signatures import signing_as
from gridsettle.operations.cautions import warn_caller
from gridsettle.people import tokens
from gridsettle.people.sign_in import sign_in
from gridsettle.workspace.loading import Folder, open_light_workspace


@contextmanager
def signed_in(
    workspace: Folder, name: str, passphrase: str, *, key: Folder | None = None
) -> Iterator[None]:
    """Act as a user within. Outside it, `GRIDSETTLE_USER` and `GRIDSETTLE_PASSPHRASE` say who acts."""
    path = Path(key) if key else None
    with signing_as(sign_in(open_light_workspace(workspace), name, passphrase, path)):
        yield


def add_user(
    workspace: Folder,
    name: str,
    *,
    roles: str | Iterable[str],
    passphrase: str | None = None,
    participant: str | None = None,
    key: Folder | None = None,
    replace: bool = False,
) -> None:
    """Add a user, as an admin. The first is an admin, and adds itself. `passphrase` is the new one."""
    from gridsettle.people import enrolment

    chosen, path = [roles] if isinstance(roles, str) else list(roles), Path(key) if key else None
    _, warnings = enrolment.add_user(
        workspace, name, chosen, participant, path, passphrase, replacing=replace
    )
    warn_caller(warnings)


def remove_user(workspace: Folder, name: str) -> None:
    """End a user's access, as an admin."""
    from gridsettle.people import enrolment

    enrolment.remove_user(workspace, name)


def endorse_key(workspace: Folder, name: str) -> None:
    """Vouch for a key that an admin replaced, as another admin or an approver."""
    from gridsettle.people import enrolment

    enrolment.endorse_key(workspace, name)


def change_passphrase(workspace: Folder, *, passphrase: str | None = None) -> None:
    """Give the acting user a new passphrase, and a new key with it."""
    from gridsettle.people import enrolment

    enrolment.change_passphrase(workspace, passphrase)


def users(workspace: Folder) -> pl.DataFrame:
    """Each user's name, roles, participant and public key."""
    in_force = open_light_workspace(workspace).journal.users()
    warn_caller(in_force.unendorsed_keys())
    found = in_force.by_name.values()
    texts = dict.fromkeys(("name", "roles", "participant", "key"), pl.String())
    rows = [asdict(user) | {"roles": list(user.roles)} for user in found]
    return pl.DataFrame(rows, pl.Schema({**texts, "roles": pl.List(pl.String)}))


def add_token(workspace: Folder, name: str) -> tuple[int, str]:
    """Make a token that reads the API as the acting user. Gives its id and its text."""
    return tokens.add_token(open_light_workspace(workspace), name)


def revoke_token(workspace: Folder, token: int) -> None:
    """End a token, by its id: one's own, or as an admin, anyone's."""
    tokens.revoke_token(open_light_workspace(workspace), token)
