"""What a person can do about something: a button in the console, and a command in a terminal.

A message says what is wrong, and carries its acts beside it. It never spells out a command.
"""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from string import Formatter

READ_SO, FILE = "read-so", "FILE"

# Each act's title and command, by the name of its form in the console.
_ACTS = {
    "run": ("Run now", "run"),
    "upload": ("Upload files", "ingest FILE"),
    READ_SO: ("To read it so", "{arguments}"),
    "withdraw": ("Withdraw", "withdraw {file} --reason TEXT"),
    "resettle": ("Resettle", "resettle {days} --reason TEXT"),
    "estimate": ("Estimate", "estimate {days} --reason TEXT"),
    "provisionalise": ("Provisionalise", "provisionalise {day} --reason TEXT"),
    "rerun": ("Rerun", "rerun {days} --reason TEXT"),
    "confirm": ("Confirm", "confirm {days} --reason TEXT"),
    "msp-failure": (
        "Administer prices",
        "administer msp-failure {day} --previous-day {previous_day} --reason TEXT",
    ),
    "restored": ("Restore prices", "administer restored {day} --reason TEXT"),
    "collapse": (
        "Settle a collapse",
        "administer collapse --start {start} --end {end} --reason TEXT",
    ),
    "write-off": ("Write off", "write-off {invoices} --reason TEXT"),
    "close": ("Close a month", "close {month}"),
    "propose": ("Propose settings", "propose --reason TEXT"),
    "approve": ("Review", "approve {incident}"),
    "reject": ("Reject", "reject {incident} --reason TEXT"),
    "set-aside": ("Set aside", "set-aside {keys} --reason TEXT"),
    "repair": ("Repair", "repair"),
    "answer": ("Answer", ""),
}
# The acts that a market has only if its timetable says so, and what a market without one lacks.
SOME_MARKETS = {
    "estimate": "rules for estimating metering",
    "provisionalise": "provisional prices",
    "rerun": "provisional prices to work out again",
    "confirm": "provisional prices to confirm",
    "assess": "assessment of regulation",
    "msp-failure": "rule for administering prices",
    "restored": "administered prices to restore",
    "collapse": "rule for a system collapse",
}
# The values that are lists, with spaces between.
LISTS = ("days", "keys", "invoices")


@dataclass(frozen=True)
class Act:
    """`values` fill in its form. `about` tells it from others of its name, as a file's name does."""

    name: str
    values: dict[str, str] = field(default_factory=dict)
    about: str = ""

    @property
    def title(self) -> str:
        return f"{_ACTS[self.name][0]} {self.about}".strip()

    @property
    def command(self) -> str | None:
        """With capitals for what the user must fill in. None if only the console can do it."""
        if not (pattern := _ACTS[self.name][1]):
            return None
        if self.name == READ_SO:
            return f"gridsettle {self.values['arguments']}"
        typed = {
            name: shlex.join(value.split() if name in LISTS else [value])
            for name, value in self.values.items()
        }
        places = [name for _, name, _, _ in Formatter().parse(pattern) if name]
        start = pattern.format_map({name: typed.pop(name, name.upper()) for name in places})
        flags = (f"--{name.replace('_', '-')} {value}" for name, value in typed.items())
        return " ".join(["gridsettle", start, *flags])

    def __str__(self) -> str:
        return f"{self.title}: {self.command or 'in the console'}"

    def as_json(self) -> dict[str, object]:
        return {
            "name": self.name,
            "title": self.title,
            "values": self.values,
            "command": self.command,
        }


def act(name: str, about: str = "", **values: object) -> Act:
    """An act with those of some values that are given."""
    return Act(name, {key: str(value) for key, value in values.items() if value}, about)


def read_so(words: Sequence[str]) -> Act:
    """The act of reading a refused file in the likeliest way. `words` are its whole command."""
    return Act(READ_SO, {"arguments": shlex.join(words)})


def completed(acts: Iterable[Act], file: str, *more: str) -> list[Act]:
    """With a path for `FILE`, and more flags, in each act that reads a refused file."""

    def whole(words: list[str]) -> Act:
        return read_so([words[0], file if words[1] == FILE else words[1], *more, *words[2:]])

    return [whole(shlex.split(a.values["arguments"])) if a.name == READ_SO else a for a in acts]


def distinct(acts: Iterable[Act]) -> list[Act]:
    """Each act once, in order. Those that differ only in their days or keys become one."""
    found: dict[object, Act] = {}
    for new in acts:
        others = sorted(pair for pair in new.values.items() if pair[0] not in LISTS)
        old = found.setdefault(place := (new.name, *others), new)
        lists = {
            name: " ".join(dict.fromkeys([*old.values.get(name, "").split(), *value.split()]))
            for name, value in new.values.items()
            if name in LISTS
        }
        found[place] = Act(old.name, old.values | lists, old.about)
    return list(found.values())
