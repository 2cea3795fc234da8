"""What the user says of a file's columns with `--column`: a name or a number, and perhaps a role."""

from collections.abc import Collection, Sequence

from gridsettle.readers.layout import fold

ROLES = (
    *("reading", "export", "time", "end", "date", "period", "zone", "unit", "minutes"),
    *("direction", "register", "quality", "multiplier", "meter", "unused"),
)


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
