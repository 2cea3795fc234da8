"""How a command speaks: results on standard output, all else on standard error."""

import json
import logging
import os
import signal
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING

import typer

from gridsettle import progress
from gridsettle.errors import GridsettleError, describe, is_the_journals, remedies_for
from gridsettle.formatting import count
from gridsettle.system.stopping import plain_interrupts

if TYPE_CHECKING:
    import polars as pl
    from rich.console import Console

ROWS_ON_SCREEN = 200


@cache
def _console(stderr: bool) -> "Console":
    """Rich's console for a stream. Markup is off, so that a user's text is never read as Rich's."""
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False, stderr=stderr)


def _is_terminal(stderr: bool) -> bool:
    """Whether a stream is a terminal. Rich is slow to import, so it is asked only if it may be."""
    stream = sys.stderr if stderr else sys.stdout
    forced = "FORCE_COLOR" in os.environ or "TTY_COMPATIBLE" in os.environ
    return bool(forced or (stream and stream.isatty())) and _console(stderr).is_terminal


def _visible(text: str) -> str:
    """Escape control characters, so that a user's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def _print(text: str, style: str | None, *, stderr: bool) -> None:
    if _is_terminal(stderr):
        _console(stderr).print(_visible(text), style=style, soft_wrap=True)
        return
    try:
        typer.echo(_visible(text), err=stderr)
    except BrokenPipeError:
        # This ends the command with status 1, so a failure that goes unread is still one.
        _console(stderr).on_broken_pipe()


def say(text: str = "", style: str | None = None) -> None:
    _print(text, style, stderr=False)


def warn(text: str, style: str = "yellow") -> None:
    _print(text, style, stderr=True)


def say_each(lines: Iterable[str], style: str | None = None) -> None:
    for line in lines:
        say(line, style)


def warn_each(lines: Iterable[str], style: str = "yellow") -> None:
    for line in lines:
        warn(line, style)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[str] = ()
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    numeric = set(right)
    for name in header:
        table.add_column(
            Text(name), justify="right" if name in numeric else "left", overflow="fold"
        )
    cells = [[Text(_visible(cell)) for cell in row] for row in rows]
    for row in cells:
        table.add_row(*row)
    widths = [
        max([len(name), *(min(row[n].cell_len, 60) for row in cells)])
        for n, name in enumerate(header)
    ]
    # Figures, and piped output, are never broken across lines, even if they run past the screen.
    needed = sum(widths) + 3 * len(widths) if numeric or not _is_terminal(stderr=False) else 0
    Console(markup=False, width=max(_console(False).width, needed)).print(table)


def show_frame(
    frame: "pl.DataFrame", as_json: bool, *, for_people: bool = True, **more: object
) -> None:
    """Print rows: a table on a terminal, and CSV when piped. `more` are further fields for JSON."""
    from gridsettle.reports.csv_text import as_text, to_csv

    if as_json:
        show_json(ok=True, columns=frame.columns, rows=frame.to_dicts(), **more)
    elif not sys.stdout.isatty():
        sys.stdout.write(to_csv(frame, for_people=for_people))
    else:
        numeric = [name for name, dtype in frame.schema.items() if dtype.is_numeric()]
        show_table(frame.columns, as_text(frame.head(ROWS_ON_SCREEN)).fill_null("").rows(), numeric)
        cut = f"; the first {ROWS_ON_SCREEN} are shown. Pipe the command to get all"
        say(f"{count(frame.height, 'row')}{cut if frame.height > ROWS_ON_SCREEN else ''}.")


def _plain(value: object) -> object:
    if as_json := getattr(value, "as_json", None):
        return as_json()
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value) if each.repr}
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)


def show_json(**values: object) -> None:
    """Print one JSON object. Decimals are strings, so that no reader takes them through a float."""
    print(json.dumps(values, default=_plain))


@contextmanager
def reporting_errors(as_json: bool, debug: bool) -> Iterator[None]:
    """Turn any error into a message and exit status 1."""
    if debug:
        logging.basicConfig()
        logging.getLogger("gridsettle").setLevel(logging.DEBUG)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        with plain_interrupts():
            yield
        sys.stdout.flush()
    except (typer.Exit, typer.BadParameter):
        raise
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        warn("Stopped. Every step is either wholly in the journal or not at all.")
        raise typer.Exit(130) from None
    except Exception as error:
        if debug:
            raise
        message = describe(error)
        if not isinstance(error, GridsettleError | OSError) and not is_the_journals(error):
            message += "\nThis was not expected. Add --debug to see where it happened."
        warn(message, "red")
        # A damaged record's message has its command, since the console may not open.
        remedies = [each for each in remedies_for(error) if str(each.command) not in message]
        warn_each(map(str, remedies))
        if as_json:
            show_json(ok=False, error=message, **({"remedies": remedies} if remedies else {}))
        raise typer.Exit(1) from None


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress within: a bar on a terminal; elsewhere, a line as each activity begins."""
    if not _is_terminal(stderr=True):
        recent: deque[str] = deque(maxlen=2)

        def line(activity: str, done: int, total: int | None) -> None:
            if activity not in recent:
                warn(f"{activity}...", "dim")
            if not recent or activity != recent[-1]:
                recent.append(activity)

        with progress.listening(line):
            yield
        return

    from rich import progress as bars

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
    )
    with bars.Progress(
        *columns, console=_console(True), transient=True, redirect_stdout=False
    ) as bar:

        def draw(activity: str, done: int, total: int | None) -> None:
            if not bar.tasks or bar.tasks[0].description != activity:
                for task_id in bar.task_ids:
                    bar.remove_task(task_id)
                bar.add_task(activity, total=total)
            bar.update(bar.task_ids[0], completed=done)

        with progress.listening(draw):
            yield
