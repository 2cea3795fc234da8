"""The command line. A command imports what it needs when it runs, so that `--help` is quick."""

import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from gridsettle.cli import (
    administering,
    auditing,
    cycle,
    files,
    incidents,
    participant,
    record,
    regulating,
    serving,
    studies,
)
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
    "Run the cycle": [cycle.demo, cycle.init, cycle.ingest, cycle.run, cycle.status, serving.serve],
    "Put prices right": [
        incidents.provisionalise,
        incidents.rerun,
        incidents.confirm,
        incidents.approve,
        incidents.reject,
    ],
    "Look at the record": [
        record.explain,
        record.sql,
        record.diff,
        participant.reconcile,
        auditing.verify,
        auditing.evidence,
    ],
    "With no workspace": [participant.bill, files.read, files.clear, files.calc],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
app.add_typer(administering.app, name="administer", rich_help_panel="Put prices right")
app.add_typer(regulating.app, name="regulation", rich_help_panel="Regulation")
app.add_typer(studies.app, name="study", rich_help_panel="Look at the record")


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


def tune_process() -> None:
    # Prefect and Great Expectations leave a million objects for each full collection to visit, and
    # Polars' streaming engine costs more to start than a day's tables take to compute.
    gc.set_threshold(100_000, 20, 100)
    os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")


def main() -> None:
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="gridsettle")
    except SystemExit as ending:
        if ending.__context__ and isinstance(ending.__context__.__context__, ServerLostError):
            # On the way out, Prefect would try for minutes to deliver its queue of events.
            sys.stdout.flush()
            os._exit(1)
        # The interpreter's last collection would visit every object of every library.
        gc.freeze()
        raise
