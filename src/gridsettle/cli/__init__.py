"""The command line. A command imports what it needs when it runs, so that `--help` is quick."""

import io
import os
import sys
from collections.abc import Callable
from copy import copy
from typing import Annotated

import typer

from gridsettle import parallel
from gridsettle.cli import (
    administer_commands,
    audit_commands,
    cycle_commands,
    file_commands,
    incident_commands,
    mistake_commands,
    participant_commands,
    record_commands,
    regulation_commands,
    server_commands,
    study_commands,
    user_commands,
)
from gridsettle.cli.process import quick_exit, tune_process, tune_second_process
from gridsettle.errors import ServerLostError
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
    "Put a mistake right": [mistake_commands.withdraw, mistake_commands.resettle],
    "Look at the record": [
        record_commands.explain,
        record_commands.statement,
        record_commands.sql,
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
    """Typer makes every command's options before it runs one, so it is shown only that one."""
    named = [
        own for own in app.registered_commands if own.callback and own.callback.__name__ == word
    ]
    if not named:
        return app
    narrowed = copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return narrowed


def main() -> None:
    tune_process()
    exit_with = quick_exit()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with parallel.on_second_core(tune_second_process):
            _with_only("".join(sys.argv[1:2]))(prog_name="gridsettle")
    except SystemExit as ending:
        if ending.__context__ and isinstance(ending.__context__.__context__, ServerLostError):
            # On the way out, Prefect would try for minutes to deliver its queue of events.
            sys.stdout.flush()
            os._exit(1)
        if isinstance(ending.code, int):
            exit_with(ending.code)
        raise
