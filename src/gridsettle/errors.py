"""Errors whose text is written for the user, and is shown without a traceback."""

import errno
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

from gridsettle.acts import Act, act, distinct
from gridsettle.formatting import first_few, screenful

NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_UNNAMED = "the place that was being written, or the temporary folder"

Topic = Literal[
    "header",
    "encoding",
    "dates",
    "decimal",
    "column",
    "series",
    "multiplier",
    "unit",
    "sign",
    "zone",
    "clocks",
    "stamp",
    "hourly",
    "readings",
]


class GridsettleError(Exception):
    """Anything that gridsettle refuses or cannot do. Trying again unchanged will not help."""

    remedies: Sequence[Act] = ()

    def with_remedies(self, *remedies: Act) -> Self:
        self.remedies = remedies
        return self


class RefusalError(GridsettleError):
    """A request that the market's rules do not allow."""


class SignInError(RefusalError):
    """A name, key or passphrase that does not show who someone is."""


class RuleError(GridsettleError):
    """A rule file that cannot be used."""


class ServerLostError(GridsettleError):
    """A Prefect server that does not answer."""


class DiskFullError(GridsettleError):
    """A disk that has no room for what must be written."""


class RecordError(GridsettleError):
    """The journal or a stored file is not as it was written."""


class DamagedFileError(RecordError):
    """A stored table or file that is missing or altered. `fault` is the message without its remedy."""

    REMEDY = "Run gridsettle repair."
    remedies = (act("repair"),)

    def __init__(self, fault: str) -> None:
        super().__init__(fault)
        self.fault = fault

    def __str__(self) -> str:
        return f"{self.fault} {self.REMEDY}"


@dataclass(frozen=True)
class Doubt:
    """What a file leaves unsaid, and an option would settle. `places` are the columns concerned."""

    topic: Topic
    places: Sequence[int] = ()
    detail: str = ""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a file: at a line, or with the whole of it."""

    line: int | None
    cause: str
    remedy: Act | None = field(default=None, compare=False)
    doubt: Doubt | None = field(default=None, compare=False)


class BadFileError(GridsettleError):
    """A file that is refused whole.

    If a way to read it has been found, `flags` would take it, as would `arguments` in Python.
    """

    flags: Sequence[str] = ()
    arguments: str = ""

    def __init__(self, file: str, faults: Iterable[Fault]) -> None:
        ordered = sorted(faults, key=lambda fault: fault.line or 0)
        # One flag answers such a question for every line, so it is asked once.
        questions = {fault.cause.partition("Say which")[2]: fault for fault in reversed(ordered)}
        ordered = [f for f in ordered if "Say which" not in f.cause or f in questions.values()]
        super().__init__(file, ordered)
        self.file, self.faults = file, ordered
        self.remedies = distinct(fault.remedy for fault in ordered if fault.remedy)
        self.problems = first_few(
            [
                f"{file}, line {fault.line}: {fault.cause}"
                if fault.line
                else f"{file}: {fault.cause}"
                for fault in ordered
            ]
        )

    def __str__(self) -> str:
        return "\n".join([*self.problems, "Nothing was taken from this file."])


def is_the_journals(error: BaseException) -> bool:
    """Whether the journal's database failed, as by a lock. Told by name, so as not to load SQLAlchemy."""
    return (type(error).__module__, type(error).__name__) == ("sqlalchemy.exc", "OperationalError")


def full_disk(place: object) -> str:
    return f"The disk is full at {place}. Make room there, and run the command again."


def _room_lacking(error: BaseException) -> str | None:
    """Where an error says that there is no room. Each library has its own way to say so."""
    said = str(getattr(error, "orig", error))
    if is_the_journals(error):
        return "the journal's database" if re.search("disk is full|No space left", said) else None
    if getattr(error, "errno", None) in NO_ROOM or re.search("No space left|quota exceeded", said):
        named = re.search('"([^"]+)"', said)
        return getattr(error, "filename", None) or (named[1] if named else _UNNAMED)
    return None


def remedies_for(error: BaseException) -> list[Act]:
    return list(error.remedies) if isinstance(error, GridsettleError) else []


def describe(error: BaseException) -> str:
    """Any error, for the user. Ours speak for themselves; others are given their type."""
    if isinstance(error, BadFileError) and error.flags:
        # No question may be cut off, since the command that follows answers them all.
        return str(error)
    if isinstance(error, GridsettleError):
        return screenful(str(error))
    if place := _room_lacking(error):
        return full_disk(place)
    if is_the_journals(error):
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        return f"The journal's database cannot be used just now: {cause}. Nothing was half written."
    return screenful(f"{type(error).__name__}: {str(error).partition(chr(10))[0]}")
