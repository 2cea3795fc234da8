"""A meter file's columns as they stand: what each is called, and what kind of thing it holds."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from gridsettle.errors import BadFileError, Doubt
from gridsettle.formatting import quoted
from gridsettle.readers.cells.kinds import sample_of, usual_kind
from gridsettle.readers.cells.units import CURRENCY, CURRENCY_SIGN
from gridsettle.readers.layout import fold
from gridsettle.readers.limits import refuse

_SIGN = rf"({CURRENCY_SIGN}|(?<![a-z])({CURRENCY})(?![a-z]))"
_MONEY = re.compile(rf"{_SIGN}[\s(-]*\.?\d|\d\s*{_SIGN}", re.IGNORECASE)


def narrowed(places: list[int], *tests: Callable[[int], object]) -> list[int]:
    """The columns that pass each test in turn. A test that none of them passes is skipped."""
    for test in tests:
        places = list(filter(test, places)) or places
    return places


@dataclass
class Sheet:
    """A meter file's cells. `headings` add a row of units to `names`; `titles` are above the header."""

    file: str
    names: Sequence[str]
    headings: Sequence[str]
    header_line: int
    titles: Sequence[str]
    cells: pl.DataFrame
    _samples: dict[int, list[str]] = field(default_factory=dict)

    def text(self, place: int) -> pl.Series:
        return self.cells[str(place)]

    def values(self, place: int) -> list[str]:
        if place not in self._samples:
            self._samples[place] = sample_of(self.text(place))
        return self._samples[place]

    def kind(self, place: int) -> str:
        return usual_kind(self.values(place))

    def is_money(self, place: int) -> bool:
        """Whether a column's figures have a currency beside them."""
        return any(_MONEY.search(value) for value in self.values(place))

    def is_named_once(self, place: int) -> bool:
        folded = fold(self.names[place])
        return bool(folded) and [fold(name) for name in self.names].count(folded) == 1

    def name(self, place: int) -> str:
        """A column's name in a message, with its number if the name alone would not tell it."""
        if self.is_named_once(place):
            return quoted(self.names[place])
        named = f"{quoted(self.names[place])} in " * bool(self.names[place])
        return f"{named}column {place + 1}"

    def listed(self, places: Iterable[int], joint: str = ", ") -> str:
        return joint.join(map(self.name, places))

    def asking(self, place: int, role: str = "") -> str:
        """What --column is given to name a column: its heading if that is plain, or else its number."""
        name = self.names[place]
        plain = self.is_named_once(place) and re.fullmatch(r"(?!-)[\w ()/.#+-]{1,40}", name)
        is_named = plain and name != f"Column {place + 1}"
        return f"{role}=" * bool(role) + (name if is_named else str(place + 1))

    def flag(self, place: int, role: str = "") -> str:
        """The flag that names a column, as it would be typed."""
        given = self.asking(place, role)
        return "--column " + (given if re.fullmatch(r"\w[\w=]*", given) else f'"{given}"')

    def refusal(self, cause: str, doubt: Doubt | None = None) -> BadFileError:
        return refuse(self.file, cause, self.header_line, doubt)

    def choice(self, what: str, places: Sequence[int], role: str = "") -> BadFileError:
        """The refusal that asks the user to choose among several columns for a role."""
        flags = " or ".join(self.flag(place, role) for place in places[:3])
        more = " Give the flag for each, if they add up." * (role in ("", "export"))
        return self.refusal(
            f"{what} could be in {self.listed(places, ' or ')}. Say which, with {flags}.{more}",
            Doubt("column", places, role),
        )
