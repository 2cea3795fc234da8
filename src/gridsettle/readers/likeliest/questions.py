"""A question that a file leaves open, its possible answers, and the options that give each."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from gridsettle.readers.cells.units import SPELLED
from gridsettle.settings import ReadOptions, read_options

Flag = tuple[str, ...]
"""A flag, and its value if it takes one."""
Standing = Literal["shown", "likely", "open"]

_LISTS = ("column", "export_word")


@dataclass(frozen=True)
class Choice:
    """One answer: what it `means`, and what it adds to the options."""

    means: str
    columns: Sequence[str] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    export_words: Sequence[str] = ()

    def added_to(self, options: ReadOptions) -> ReadOptions:
        values = options.model_dump() | dict(self.options)
        values["column"] = list(dict.fromkeys([*options.columns, *self.columns]))
        values["export_word"] = list(dict.fromkeys([*options.export_words, *self.export_words]))
        values["unit_is_default"] = options.unit_is_default and "unit" not in self.options
        return read_options(values)


@dataclass(frozen=True)
class Question:
    """`about` finishes the words "Only you can say".

    The first of the `choices` is "shown" by the cells, or is only "likely", or else the question is
    "open", and no choice is put in the command. `otherwise` is advice for when none of them is right.
    """

    about: str
    choices: Sequence[Choice]
    standing: Standing
    otherwise: str = ""


def shown(*columns: str, **options: object) -> Question:
    """A question that the cells answer."""
    return Question("", [Choice("", columns, options)], "shown")


def flags_of(options: ReadOptions) -> list[Flag]:
    """The flags that give some options."""
    given = options.model_dump(mode="json", exclude_defaults=True, exclude={"unit_is_default"})
    if unit := given.pop("unit", None):
        given |= {} if options.unit_is_default else {"unit": SPELLED[unit]}
    if (day_first := given.pop("day_first", None)) is not None:
        given["day_first" if day_first else "month_first"] = True
    flags = list[Flag]()
    for name in sorted(given, key=lambda name: (name != "table", name not in _LISTS)):
        flag = "--skip-day" if name == "skip_days" else f"--{name.replace('_', '-')}"
        values = given[name] if isinstance(given[name], list) else [given[name]]
        flags += [(flag,) if value is True else (flag, str(value)) for value in values]
    return flags


def typed(flags: Sequence[Flag]) -> str:
    return shlex.join(word for flag in flags for word in flag)
