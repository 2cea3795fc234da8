"""The flags that every command which reads files has."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from gridsettle import settings
from gridsettle.acts import read_so
from gridsettle.cli.running import Command, with_flags
from gridsettle.errors import BadFileError
from gridsettle.schedule.calendar import parse_days

Flags = dict[str, Any] | None


def _flag(kind: Any, *names: str, **more: Any) -> Any:
    panel = "When a file does not say"
    return Annotated[
        kind | None, typer.Option(*names, rich_help_panel=panel, show_default=False, **more)
    ]


_FLAGS = {
    "day_first": _flag(bool, "--day-first/--month-first", help="How to read 01/02/2021."),
    "decimal": _flag(str, metavar="comma|point", help="How to read 1,234."),
    "encoding": _flag(str, metavar="NAME", help="A code page, such as cp1252."),
    "stamp": _flag(
        str, metavar="start|end", help="Which end of its interval a reading's time marks."
    ),
    "unit": _flag(str, metavar="kWh|MWh|kW|MW", help="The unit of the readings."),
    "timezone": _flag(str, metavar="ZONE", help="That of the readings, such as Europe/Dublin."),
    "table": _flag(str, metavar="NAME", help="The table that it holds, such as payments."),
    "column": _flag(
        list[str],
        metavar="COLUMN",
        help="A column to use, by name or number. Repeat it to add readings up. To give its role, "
        "write time=, end=, reading=, export=, register=, meter=, multiplier= or unused= before it. "
        "With --table, a role is one of that table's columns.",
    ),
    "readings": _flag(
        str,
        metavar="interval|register",
        help="Whether each is the use in its interval, or a running total.",
    ),
    "negative_is_export": _flag(
        bool, "--negative-is-export", help="Take a negative reading as energy that was exported."
    ),
    "export_word": _flag(
        list[str], metavar="WORD", help="What marks a row as an export. It may be repeated."
    ),
    "split_hours": _flag(
        bool, "--split-hours", help="Halve hourly readings, and mark them as estimates."
    ),
    "meter_id": _flag(str, metavar="NAME", help="The meter that the readings are of."),
    "estimate_gaps": _flag(
        bool, "--estimate-gaps", help="Fill gaps in readings with estimates, and mark them."
    ),
    "skip_day": _flag(
        list[str], metavar="DAY", help="Leave out this day's rows, and take the rest."
    ),
}


def reading_flags(command: Command) -> Command:
    """Give a command the flags, which it receives together as `options`."""

    def gathering(**values: Any) -> Any:
        options = {name: values.pop(name) for name in _FLAGS}
        return command(**values, options=options)

    return with_flags(
        gathering, command, {name: (flag, None) for name, flag in _FLAGS.items()}, "options"
    )


def read_options(flags: Flags) -> settings.ReadOptions:
    values = dict(flags or {})
    days = parse_days(values.pop("skip_day", None) or [])
    return settings.read_options(values | {"skip_days": days or None})


def given(**flags: object) -> list[str]:
    """As they would be typed: those of some flags that have a value."""
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in flags.items() if value)
    return [word for flag, value in pairs for word in (flag, str(value))]


@contextmanager
def offering(*words: object) -> Iterator[None]:
    """Give a refusal the whole command that would take its file. `words` are all but how to read it."""
    try:
        yield
    except BadFileError as error:
        if error.flags:
            error.remedies = [*error.remedies, read_so([*map(str, words), *error.flags])]
        raise
