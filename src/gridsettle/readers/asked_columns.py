"""What the user says of a file's columns with `--column`: a name or a number, and perhaps a role."""

from collections.abc import Collection, Sequence

from gridsettle.readers.layout import fold
from gridsettle.validation.table import Table

ROLES = (
    *("reading", "export", "time", "end", "date", "period", "hour", "zone", "unit", "minutes"),
    *("direction", "register", "quality", "multiplier", "meter", "unused"),
)
PAID_OUT = "paid_out"
"""The role of a bank statement's column that tells the money going out, which is no receipt."""


def roles_of(table: Table) -> list[str]:
    """The roles that a column may be given under --table."""
    return [*table.dtypes, *[PAID_OUT] * (table.group == "cash"), "unused"]


def places_of(
    asked: str,
    header: Sequence[str],
    numbered: Collection[int] = (),
    roles: Collection[str] = ROLES,
) -> tuple[str | None, list[int]]:
    """The role, if one is given, and every column that answers to the rest.

    The `numbered` columns are headed by numbers, which do not count as their names.
    """

    def named(name: str) -> list[int]:
        others = [(place, heading) for place, heading in enumerate(header) if place not in numbered]
        exact = [place for place, heading in others if heading.strip() == name.strip()]
        return exact or [place for place, heading in others if fold(heading) == fold(name) != ""]

    role, _, name = (part.strip() for part in asked.partition("="))
    given = role.lower() if name and role.lower() in roles else None
    if asked.strip() in header or not given:
        given, name = None, asked.strip()
    if not (places := named(name)) and name.isdecimal() and 1 <= int(name) <= len(header):
        places = [int(name) - 1]
    return given, places
