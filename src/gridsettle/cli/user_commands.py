"""Commands that manage users."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gridsettle.cli.options import HERE, InWorkspace, Json, KeyFile
from gridsettle.cli.output import say, show_json, show_table, warn_each
from gridsettle.cli.running import command
from gridsettle.formatting import NAMES_ARE_ASSERTED

app = typer.Typer(
    help="Add, remove and list users, and change or endorse a key.", no_args_is_help=True
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The user's name.")]


class UserRole(StrEnum):
    ADMIN = "admin"
    OPERATOR = "operator"
    APPROVER = "approver"
    AUDITOR = "auditor"
    PARTICIPANT = "participant"


@app.command()
@command
def add(
    name: Name,
    role: Annotated[list[UserRole], typer.Option(help="Give it once for each role.")],
    more_roles: Annotated[list[UserRole] | None, typer.Argument(hidden=True)] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose accounts a participant may see.")
    ] = None,
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the new key here, and not in the workspace."),
    ] = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Give a user a new key, as after a lost passphrase."),
    ] = False,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Add a user, as an admin. The first is an admin, adds itself, and turns identity on for good."""
    from gridsettle.people.enrolment import add_user
    from gridsettle.workspace.loading import open_light_workspace

    is_first = not open_light_workspace(workspace).approved
    roles = [given.value for given in (*role, *(more_roles or []))]
    user, warnings = add_user(workspace, name, roles, participant, key, replacing=replace)
    if as_json:
        show_json(ok=True, **asdict(user), warnings=warnings)
        return
    say(f"{user.name} is now a user, as {', '.join(user.roles)}.")
    if is_first:
        say("From now on, acts are signed, and a change to settings needs a second user.")
        say(f"Set GRIDSETTLE_USER={user.name}, and add a second admin in case of a lost key.")
    else:
        say("They should choose their own passphrase: gridsettle user passphrase.")
    warn_each(warnings)


@app.command()
@command
def remove(
    name: Name, key: KeyFile = None, workspace: InWorkspace = HERE, as_json: Json = False
) -> None:
    """End a user's access at once, as an admin. What they signed stays valid."""
    from gridsettle.people.enrolment import remove_user
    from gridsettle.people.sign_in import signed_in
    from gridsettle.workspace.loading import open_light_workspace

    with signed_in(open_light_workspace(workspace), key=key):
        user = remove_user(workspace, name)
    if as_json:
        show_json(ok=True, name=user.name)
    else:
        say(f"{user.name} is no longer a user.")


@app.command()
@command
def endorse(
    name: Name, key: KeyFile = None, workspace: InWorkspace = HERE, as_json: Json = False
) -> None:
    """Vouch for a key that an admin replaced, as another admin or an approver. Ask its user first."""
    from gridsettle.ledger.entry import KEY_SHOWN
    from gridsettle.people.enrolment import endorse_key
    from gridsettle.people.sign_in import signed_in
    from gridsettle.workspace.loading import open_light_workspace

    with signed_in(open_light_workspace(workspace), key=key):
        user = endorse_key(workspace, name)
    if as_json:
        show_json(ok=True, **asdict(user))
    else:
        say(f"You have endorsed {user.key[:KEY_SHOWN]} as the key of {user.name}.")


@app.command("list")
@command
def list_users(workspace: InWorkspace = HERE, as_json: Json = False) -> None:
    """Show the users, their roles and their public keys."""
    from gridsettle.ledger.entry import KEY_SHOWN
    from gridsettle.workspace.loading import open_light_workspace

    in_force = open_light_workspace(workspace).journal.users()
    users, warnings = list(in_force.by_name.values()), in_force.unendorsed_keys()
    if as_json:
        show_json(ok=True, users=users, warnings=warnings)
    elif users:
        rows = (
            [user.name, ", ".join(user.roles), user.participant or "", user.key[:KEY_SHOWN]]
            for user in users
        )
        show_table(["User", "Roles", "Participant", "Key"], sorted(rows))
        warn_each(warnings)
    else:
        say(NAMES_ARE_ASSERTED)


@app.command()
@command
def passphrase(key: KeyFile = None, workspace: InWorkspace = HERE, as_json: Json = False) -> None:
    """Change your own passphrase. You get a new key with it."""
    from gridsettle.people.enrolment import change_passphrase

    user = change_passphrase(workspace, key=key)
    if as_json:
        show_json(ok=True, **asdict(user))
    else:
        say(f"{user.name} has a new passphrase and key. Earlier signatures stay valid.")
