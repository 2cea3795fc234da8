"""The command line. A command imports what it needs when it runs, so that `--help` is quick."""

import gc
import io
import sys
from collections.abc import Callable
from copy import copy
from typing import Annotated

import typer

from gridsettle.cli import (
    administer_commands,
    audit_commands,
    cycle_commands,
    estimate_commands,
    file_commands,
    finance_commands,
    incident_commands,
    participant_commands,
    record_commands,
    recovery_commands,
    regulation_commands,
    server_commands,
    study_commands,
    token_commands,
    user_commands,
)
from gridsettle.cli.process import tune_process
from gridsettle.version import VERSION

app = typer.Typer(
    help="Settle a wholesale electricity market, and show why every cent is what it is.",
    epilog="New here? Try: gridsettle demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_PANELS: dict[str, list[Callable[..., None]]] = {
    "Run the cycle": [
        cycle_commands.demo,
        cycle_commands.init,
        cycle_commands.ingest,
        cycle_commands.run,
        cycle_commands.status,
        estimate_commands.estimate,
        server_commands.serve,
        server_commands.stop,
    ],
    "Put prices right": [
        incident_commands.provisionalise,
        incident_commands.rerun,
        incident_commands.confirm,
        incident_commands.approve,
        incident_commands.reject,
    ],
    "Put a mistake right": [
        incident_commands.withdraw,
        incident_commands.resettle,
        incident_commands.set_aside,
    ],
    "Payments and the books": [
        finance_commands.invoice,
        finance_commands.credit,
        finance_commands.write_off,
        finance_commands.close,
    ],
    "Keep the record safe": [recovery_commands.backup, recovery_commands.repair],
    "Look at the record": [
        record_commands.explain,
        record_commands.statement,
        record_commands.restore_statements,
        record_commands.sql,
        record_commands.export,
        record_commands.diff,
        participant_commands.reconcile,
        audit_commands.verify,
        audit_commands.evidence,
    ],
    "With no workspace": [
        participant_commands.bill,
        file_commands.read,
        file_commands.clear,
        file_commands.calc,
    ],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
app.command(rich_help_panel="People")(incident_commands.propose)
app.add_typer(administer_commands.app, name="administer", rich_help_panel="Put prices right")
app.add_typer(regulation_commands.app, name="regulation", rich_help_panel="Regulation")
app.add_typer(user_commands.app, name="user", rich_help_panel="People")
app.add_typer(token_commands.app, name="token", rich_help_panel="People")
app.add_typer(study_commands.app, name="study", rich_help_panel="Look at the record")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gridsettle {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _with_only(word: str) -> typer.Typer:
    """The app with only the named command, since Typer is slow to build every command's options."""
    named = [
        command
        for command in app.registered_commands
        if command.callback and command.callback.__name__ == word
    ]
    if not named:
        return app
    narrowed = copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return narrowed


def main() -> None:
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        _with_only("".join(sys.argv[1:2]))(prog_name="gridsettle")
    finally:
        # Python would otherwise search all that the libraries have loaded for garbage as it ends.
        gc.freeze()
