"""A meter file's columns as they stand: what each is called, and what kind of thing it holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from gridsettle.errors import BadFileError, Doubt
from gridsettle.formatting import quoted
from gridsettle.readers.cells.units import CURRENCY, CURRENCY_SIGN
from gridsettle.readers.cells.values import NO_VALUE
from gridsettle.readers.layout import fold
from gridsettle.readers.limits import refuse

_SAMPLE = 150
_DATE = (
    r"(\d{1,4}[-/. ]\w{1,9}[-/., ]+\d{1,4}|[a-z]{3,9}\.? \d\d?\w*,? \d{4}|\d\d?[a-z]{3}\d{4}|\d{8})"
)
_DAY = rf"([a-z]{{3,9}}\.?,? )?{_DATE}"
# The first that fits decides. A workbook gives a time of day as one in 1899, and a date as a midnight.
_KINDS = {
    "clock": r"(1899-12-3[01] |1900-01-01 )?\d\d?[:h]\d\d.*|\d\d? ?[ap]m",
    "epoch": r"[1-4]\d{9}(\d{3})?(\.0+)?|(19|20)\d{6}[T ]?\d{4}(\d\d)?",
    "whole": r"\d{1,18}([.,]0)?",
    "date": rf"{_DAY}([T ]0?0:00(:00(\.0+)?)?Z?| 12:00(:00)? ?am)?",
    "stamp": rf"{_DAY}[T ,]+\d\d?:\d\d.*",
    "figure": r"[-+('\u2212]*[.,]?\d[\d.,'\s]*(e[-+]?\d+)?\)?(\s*[kmg]? ?w ?h?)?",
}
_PATTERNS = {kind: re.compile(pattern, re.IGNORECASE) for kind, pattern in _KINDS.items()}
_SIGN = rf"({CURRENCY_SIGN}|(?<![a-z])({CURRENCY})(?![a-z]))"
_MONEY = re.compile(rf"{_SIGN}[\s(-]*\.?\d|\d\s*{_SIGN}", re.IGNORECASE)


def kind_of(text: str) -> str:
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(text)), "text")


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
        """The distinct values in a column: all of them, or the first and the last if there are many."""
        if place not in self._samples:
            distinct = self.text(place).drop_nulls().unique(maintain_order=True)
            if len(distinct) > 2 * _SAMPLE:
                distinct = distinct.head(_SAMPLE).append(distinct.tail(_SAMPLE))
            texts = dict.fromkeys(text.strip() for text in distinct)
            self._samples[place] = [text for text in texts if text.lower() not in NO_VALUE]
        return self._samples[place]

    def kind(self, place: int) -> str:
        """What a column mostly holds: clock, date, stamp, epoch, whole, figure, text or empty."""
        kinds = Counter(map(kind_of, self.values(place)))
        for narrow, wide in (("date", "stamp"), ("whole", "figure")):
            if kinds[wide]:
                kinds[wide] += kinds.pop(narrow, 0)
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text")) if kinds else "empty"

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
