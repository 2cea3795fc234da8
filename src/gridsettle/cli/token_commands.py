"""Commands that manage the tokens with which programs read the API."""

from typing import Annotated

import typer

from gridsettle.cli.options import HERE, InWorkspace, Json, KeyFile
from gridsettle.cli.output import say, show_json, show_table, warn
from gridsettle.cli.running import command
from gridsettle.formatting import time_name

app = typer.Typer(help="Make, list and revoke tokens for the API.", no_args_is_help=True)


@app.command()
@command
def add(
    name: Annotated[str, typer.Argument(help="What it is for.")],
    key: KeyFile = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Make a token that reads the API as you. It is shown only once."""
    from gridsettle.people.sign_in import signed_in
    from gridsettle.people.tokens import add_token
    from gridsettle.workspace.loading import open_light_workspace

    with signed_in(opened := open_light_workspace(workspace), key=key):
        number, text = add_token(opened, name)
    if as_json:
        show_json(ok=True, id=number, token=text)
    else:
        warn(f"This is token {number}. Copy it now, since it is not shown again.")
        say(text)


@app.command()
@command
def revoke(
    number: Annotated[int, typer.Argument(metavar="ID", help="As token list gives it.")],
    key: KeyFile = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """End a token at once: one of yours, or as an admin, anyone's."""
    from gridsettle.people.sign_in import signed_in
    from gridsettle.people.tokens import revoke_token
    from gridsettle.workspace.loading import open_light_workspace

    with signed_in(opened := open_light_workspace(workspace), key=key):
        token = revoke_token(opened, number)
    if as_json:
        show_json(ok=True, id=token.id)
    else:
        say(f"Token {token.id}, of {token.user.name}, is revoked.")


@app.command("list")
@command
def list_tokens(workspace: InWorkspace = HERE, as_json: Json = False) -> None:
    """List the tokens in force."""
    from gridsettle.ledger.tokens import tokens_in_force
    from gridsettle.workspace.loading import open_light_workspace

    found = tokens_in_force(open_light_workspace(workspace).journal)
    if as_json:
        rows = [
            {"id": t.id, "name": t.name, "user": t.user.name, "added_at": t.added_at} for t in found
        ]
        show_json(ok=True, tokens=rows)
    else:
        cells = [(str(t.id), t.name, t.user.name, time_name(t.added_at)) for t in found]
        show_table(["Id", "For", "User", "Made, UTC"], cells)
